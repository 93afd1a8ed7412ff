/**
 * Sees a library draw random numbers for the user's code. Many draw them to no effect, and others make a build id of
 * them, so the draw only means that the result must come out the same twice before it is trusted.
 */
import { createHook } from 'node:async_hooks';
import crypto from 'node:crypto';
import { UNCONFIRMED } from '../files/inputs';
import type { Place } from '../text/reasons';
import type { NamedInput } from './events';
import { originalOf, override, releaseAll, spy, spyProperty } from './hooks/override';
import { notify, untraced } from './hooks/untraced';
import { isCalledByUser } from './stack';

/** Lodash keeps `Math.random` from its load, which for Grunt's own copy is before any tap. */
const LODASH = /[\\/]lodash[\\/](?:lodash|index|dist[\\/]lodash)\.js$/;
const LODASH_DRAWS = ['random', 'sample', 'sampleSize', 'shuffle'];

const listeners = new Set<() => void>();
/** Node and uuid hand out bytes from a pool, so after one draw the next ones do not show. */
let hasFilledPool = false;
let sources: { jobs: object; lodashes: object[] } | undefined;

export const drawInput = (place?: Place): NamedInput => ({
  kind: 'clock',
  subject: 'random numbers',
  value: UNCONFIRMED,
  place,
});

function onDraw(isPooled = false): void {
  if (listeners.size === 0) return;
  notify(() => {
    if (!isCalledByUser(true)) return;
    hasFilledPool ||= isPooled;
    for (const listener of listeners) listener();
  });
}

const { random } = Math;
/** There is only one, so a library that keeps it during one trace is still seen in the next. */
const tappedRandom = (): number => (onDraw(), random());

/** All of `crypto` gets its bytes through this native class, however long ago the caller took the function. */
function prototypeOfJobs(): object {
  let job = {};
  const hook = createHook({
    init: (_id, type, _trigger, resource) => type === 'RANDOMBYTESREQUEST' && (job = resource),
  });
  hook.enable();
  crypto.randomFillSync(Buffer.alloc(1));
  hook.disable();
  return Object.getPrototypeOf(job) as object;
}

export function tapRandom(listener: (input: NamedInput) => void): () => void {
  const { jobs, lodashes } = (sources ??= untraced(() => ({
    jobs: prototypeOfJobs(),
    lodashes: Object.keys(require.cache).flatMap((file) =>
      LODASH.test(file) ? [Object(require.cache[file]?.exports)] : [],
    ),
  })));
  const report = (): void => listener(drawInput());
  if (hasFilledPool) report();
  listeners.add(report);
  return releaseAll([
    () => listeners.delete(report),
    // The user's code may have put a seeded one there.
    originalOf(Math.random) === random && Math.random !== tappedRandom && override(Math, 'random', tappedRandom),
    spy(jobs, 'run', () => onDraw(true)),
    ...lodashes.flatMap((lodash) => LODASH_DRAWS.map((name) => spy(lodash, name, () => onDraw()))),
  ]);
}

/** A step may make a build id of it, or only the name of a scratch file. */
export function tapProcessId(listener: (input: NamedInput) => void): () => void {
  return spyProperty(process, 'pid', () => notify(() => isCalledByUser() && listener(drawInput())));
}
