/** Sees a task leave something in the process that later tasks may need: a variable, or a listener. */
import type { EventEmitter } from 'node:events';
import type { Internals } from '../grunt/internals';
import { isNeutralVariable } from '../trace/env-tap';
import { releaseAll, spy } from '../trace/hooks/override';
import { notify } from '../trace/hooks/untraced';
import { isCalledByUser } from '../trace/stack';
import type { StateListener } from './state-tap';

/** grunt-env sets variables for the tasks that follow. */
export function watchEnv(effect: StateListener['effect']): () => void {
  const before = { ...process.env };
  return () => {
    const isChanged = (name: string): boolean => before[name] !== process.env[name] && !isNeutralVariable(name);
    for (const name of Object.keys({ ...before, ...process.env }).filter(isChanged)) effect('sets-variable', name);
  };
}

/** A listener that the user's code leaves does its work later, and a skipped run would leave none. */
export function watchListeners(grunt: Internals, effect: StateListener['effect']): () => void {
  const checks: (() => boolean)[] = [];
  const adding = (emitter: { listeners(event: string): unknown[] }, event: string): void =>
    notify(() => {
      const before = emitter.listeners(event).length;
      if (isCalledByUser()) checks.push(() => emitter.listeners(event).length > before);
    });
  const onProcess = (event: string): void => adding(process as EventEmitter, event);
  process.on('newListener', onProcess);
  return releaseAll([
    () => checks.some((isLeft) => isLeft()) && effect('leaves-listener'),
    () => process.off('newListener', onProcess),
    ...['on', 'once'].map((method) => spy(grunt.event, method, ([event]) => adding(grunt.event, String(event)))),
  ]);
}
