/** Hands a batch of changes to the targets that want it, and tells the `watch` event's listeners. */
import path from 'node:path';
import { gruntfileOf } from '../grunt/gruntfile';
import type { Internals } from '../grunt/internals';
import { reportFailure } from '../grunt/scope';
import type { Changes } from './changes';
import type { Target } from './config/targets';
import type { Request } from './scheduler';

/** Listeners rewrite the config after a debounce of their own, often of 200 ms, and count on this wait. */
const LISTENER_WAIT_MS = 250;
const GRUNTFILE = /^gruntfile\.(?:[cm]?[jt]s|coffee)$/i;

export function wantsReload(grunt: Internals, target: Target, changes: Changes): boolean {
  return target.options.reload === true || [...changes.keys()].some((file) => file === gruntfileOf(grunt) || GRUNTFILE.test(path.basename(file)));
}

export function changesFor(target: Target, changes: Changes, matches: (file: string) => boolean): Changes {
  return new Map([...changes].filter(([file, kind]) => target.events.includes(kind) && matches(file)));
}

export function announce(grunt: Internals, target: Target, changes: Changes): void {
  if (grunt.event.listeners('watch').length === 0) return;
  for (const [file, kind] of changes) {
    try {
      // With the system's separators, as listeners have always had them.
      grunt.event.emit('watch', kind, path.relative(target.eventFolder, file), target.name);
    } catch (error) {
      reportFailure(grunt, error);
    }
  }
}

export function requestFor(grunt: Internals, target: Target, changes: Changes, pause: number): Request {
  const listenerWait = grunt.event.listeners('watch').length > 0 ? LISTENER_WAIT_MS : 0;
  const delay = Math.max(Number(target.options.debounceDelay ?? 0), listenerWait, pause);
  return { target: target.name, changes, initial: false, delay, interrupts: target.options.interrupt === true };
}
