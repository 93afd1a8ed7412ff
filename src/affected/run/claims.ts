/** Takes what a running task says of itself, through `recordDependencies` or as a bundled task. */
import path from 'node:path';
import type { Input } from '../../files/inputs';
import type { Recorder } from '../../trace/recorder';
import type { Claims } from '../learn/task-run';

/** `inputOf` gives a file as the task may have read it. `take` gets the events of a thread that the task has traced itself. */
export function recorderFor(claims: Claims, inputOf: (file: string) => Input, take: Recorder['take']): Recorder {
  return {
    depend(name, files) {
      const source = path.resolve(name);
      claims.recorded.set(source, [
        ...(claims.recorded.get(source) ?? []),
        ...files.map((file) => inputOf(path.resolve(file))),
      ]);
    },
    usage: (usage) => (claims.usage = usage),
    take,
    unproven: () => (claims.isUnproven = true),
    independent: () => (claims.isIndependent = true),
    together: (reason) => (claims.together ??= reason),
    passed: (sources) => (claims.passed = new Set(sources.map((source) => path.resolve(source)))),
  };
}
