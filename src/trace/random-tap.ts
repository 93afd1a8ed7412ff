/**
 * Sees a library draw random numbers for the user's code. Many draw them to no effect, and others make a build id of
 * them, so the draw only means that the result must come out the same twice before it is trusted.
 */
import { createHook } from 'node:async_hooks';
import crypto from 'node:crypto';
import path from 'node:path';
import { UNCONFIRMED } from '../files/inputs';
import type { NamedInput } from './events';
import { originalOf, override, releaseAll, spy, spyProperty } from './hooks/override';
import { notify, untraced } from './hooks/untraced';
import { packageNameOf } from './modules/code-inputs';
import { isCalledByUser, readerOf } from './stack';

/** Lodash keeps `Math.random` from its load, which for Grunt's own copy is before any tap. */
const LODASH = /[\\/]lodash[\\/](?:lodash|index|dist[\\/]lodash)\.js$/;
const LODASH_DRAWS = ['random', 'sample', 'sampleSize', 'shuffle'];

/** These make markers, names of scratch files and ids of symbols from random numbers, and none of those reaches an output. */
const HARMLESS_DRAWERS =
  /^(?:brace-expansion|glob|core-js(?:-pure)?|tmp|temp|tempy|temp-write|tempfile|write-file-atomic)$/;
const MOST_PASSED_OVER = 200;
/** Node draws for these functions in batches. */
const POOLED = [(): unknown => crypto.randomUUID(), (): unknown => crypto.randomInt(2)];

const listeners = new Set<() => void>();
const libraryListeners = new Set<(reader: string) => void>();
/** uuid and nanoid hand out bytes from a pool, so after one draw the next ones do not show. */
let hasFilledPool = false;
let tapCount = 0;
let releaseSources = (): void => {};
let sources: { jobs: object; lodashes: object[] } | undefined;

/** The subject of a draw that a package has made for itself, and not for the user's code. */
export const LIBRARY_DRAW = 'random numbers in a library';

export const drawInput = (): NamedInput => ({ kind: 'clock', subject: 'random numbers', value: UNCONFIRMED });

export function libraryDrawInput(reader: string | undefined): NamedInput {
  const place = reader ? { package: packageNameOf(reader) } : undefined;
  return { kind: 'clock', subject: LIBRARY_DRAW, value: UNCONFIRMED, place };
}

function onDraw(isPooled = false): void {
  if (listeners.size + libraryListeners.size === 0) return;
  notify(() => {
    const reader = libraryListeners.size > 0 ? readerOf() : undefined;
    if (reader && !HARMLESS_DRAWERS.test(path.basename(reader)))
      for (const listener of libraryListeners) listener(reader);
    if (listeners.size === 0 || !isCalledByUser(true)) return;
    hasFilledPool ||= isPooled;
    for (const listener of listeners) listener();
  });
}

const { random } = Math;
/** There is only one, so a library that keeps it during one trace is still seen in the next. */
const tappedRandom = (): number => {
  onDraw();
  return random();
};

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

/** Uses up what Node has drawn ahead, so that the next call has to draw again, and shows. */
function emptyPools(jobs: object): void {
  let refills = 0;
  const release = spy(jobs, 'run', () => refills++);
  const callsUntilRefill = (draw: () => unknown): number => {
    const [before, most] = [refills, 5000];
    let calls = 0;
    for (; refills === before && calls < most; calls++) draw();
    return calls;
  };
  for (const draw of POOLED) {
    callsUntilRefill(draw);
    for (let left = callsUntilRefill(draw) - 1; left > 0; left--) draw();
  }
  release();
}

/** Has `onDraw` hear of each way to draw. */
function tapSources(): () => void {
  if (tapCount++ === 0) {
    const { jobs, lodashes } = (sources ??= untraced(() => ({
      jobs: prototypeOfJobs(),
      lodashes: Object.keys(require.cache).flatMap((file) =>
        LODASH.test(file) ? [Object(require.cache[file]?.exports)] : [],
      ),
    })));
    releaseSources = releaseAll([
      // The user's code may have put a seeded one there.
      originalOf(Math.random) === random && Math.random !== tappedRandom && override(Math, 'random', tappedRandom),
      spy(jobs, 'run', () => onDraw(true)),
      ...lodashes.flatMap((lodash) => LODASH_DRAWS.map((name) => spy(lodash, name, () => onDraw()))),
    ]);
  }
  return () => --tapCount === 0 && releaseSources();
}

/** Sees the user's code draw, by way of a library. */
export function tapRandom(listener: (input: NamedInput) => void): () => void {
  const report = (): void => listener(drawInput());
  if (hasFilledPool) report();
  listeners.add(report);
  return releaseAll([() => listeners.delete(report), tapSources()]);
}

/** Sees an installed package draw, for whatever purpose. `listener` gets the package's folder. */
export function tapLibraryDraws(listener: (reader: string) => void): () => void {
  libraryListeners.add(listener);
  return releaseAll([() => libraryListeners.delete(listener), tapSources()]);
}

/**
 * As `tapLibraryDraws`, for a run. It ends at the first draw that `counts`. A look at the stack for each of very many
 * draws would be slow, so after some, any draw counts.
 */
export function tapFirstDraw(counts: (reader: string) => boolean, listener: (input: NamedInput) => void): () => void {
  let passedOver = 0;
  const onFirst = (reader: string): void => {
    if (!counts(reader) && passedOver++ < MOST_PASSED_OVER) return;
    libraryListeners.delete(onFirst);
    listener(libraryDrawInput(reader));
  };
  const release = tapLibraryDraws(onFirst);
  untraced(() => emptyPools(sources?.jobs ?? {}));
  return release;
}

/** A step may make a build id of it, or only the name of a scratch file. */
export function tapProcessId(listener: (input: NamedInput) => void): () => void {
  return spyProperty(process, 'pid', () => notify(() => isCalledByUser() && listener(drawInput())));
}
