/**
 * Node 26 does `readFile`, `writeFile` and `cp` as native jobs, whose classes it keeps to itself for the callback forms.
 * There only a job's start can be seen, and it shows no path. But just before, Node asks the path for its `href`,
 * to learn whether it is a URL.
 */
import fs from 'node:fs';
import { override, overrideProperty, releaseAll, spy } from '../hooks/override';

type JobClass = (new (...args: unknown[]) => object) & { prototype: object };

const JOBS = ['ReadFileJob', 'WriteFileJob', 'CpDirJob'];
const { O_RDONLY, O_WRONLY, O_RDWR, O_APPEND, O_TRUNC, O_EXCL } = fs.constants;

function tapPathChecks(note: (path: unknown) => void): () => void {
  return releaseAll(
    [String.prototype, Buffer.prototype as object, URL.prototype].map((prototype) => {
      const original = Object.getOwnPropertyDescriptor(prototype, 'href');
      return overrideProperty(prototype, 'href', {
        set: original?.set ?? (() => {}),
        get(this: unknown) {
          note(this);
          return original?.get?.call(this);
        },
      });
    }),
  );
}

function flagsOfWrite(options: unknown): number {
  const flag = (options as { flag?: string | number } | undefined)?.flag ?? 'w';
  if (typeof flag === 'number') return flag;
  const bitOf = (letter: string, bit: number): number => (flag.includes(letter) ? bit : 0);
  return O_WRONLY | bitOf('x', O_EXCL) | bitOf('a', O_APPEND) | bitOf('w', O_TRUNC);
}

/** `listener` gets the job's name, and its path and flags or its two paths. */
export function tapFileJobs(binding: object, listener: (name: string, args: unknown[]) => void): () => void {
  const classes = binding as Record<string, JobClass>;
  const present = JOBS.filter((name) => name in classes);
  if (present.length === 0) return () => {};
  const reported = new WeakSet<object>();
  let lastPath: unknown;
  let lastWrite: unknown[] = [];

  // A `writeFile` that was captured earlier does not show its flags, so it may depend on what the file held.
  const flagsOf = (name: string): number => {
    if (name === 'ReadFileJob') return O_RDONLY;
    return lastWrite[0] === lastPath ? flagsOfWrite(lastWrite[2]) : O_RDWR;
  };
  return releaseAll([
    tapPathChecks((path) => (lastPath = path)),
    spy(fs, 'writeFile', (args) => (lastWrite = args)),
    ...present.flatMap((name) => {
      const Original = classes[name] as JobClass;
      const construct = (_target: JobClass, args: unknown[]): object => {
        listener(name, args);
        const job = new Original(...args);
        reported.add(job);
        return job;
      };
      return [
        override(classes, name, new Proxy(Original, { construct })),
        spy(Original.prototype, 'run', (_args, job) => {
          if (!reported.has(job as object)) listener(name, [lastPath, flagsOf(name)]);
          lastWrite = [];
        }),
      ];
    }),
  ]);
}
