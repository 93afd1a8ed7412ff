/**
 * Sees the user's code ask for the time, or for something else that differs from run to run. Installed tools do that
 * all the time to measure themselves, so their own calls do not count.
 */
import crypto from 'node:crypto';
import os from 'node:os';
import { setTimeout } from 'node:timers';
import tty from 'node:tty';
import { UNSURE } from '../files/inputs';
import { isBystander } from './env-tap';
import { TERMINAL, TERMINAL_SIZE, type NamedInput, type TraceEvent } from './events';
import { markStandIn, override, overrideProperty, releaseAll, spy, spyProperty } from './hooks/override';
import { notify } from './hooks/untraced';
import { tapRandom } from './random-tap';
import { callers, isCalledByUser, placeOfCaller } from './stack';

type Listener = (input: NamedInput) => void;

/** `subject` is a method of `Date`, such as `getFullYear`, or the name of a function that never gives the same twice. */
const clockInput = (subject: string, value = UNSURE): NamedInput => ({ kind: 'clock', subject, value });

/** A call of one by the user's own code means a run each time. For a call through a library, see `random-tap.ts`. */
const UNREPEATABLE: [prefix: string, holder: object, names: string[]][] = [
  ['Math', Math, ['random']],
  ['crypto', crypto, ['randomBytes', 'randomFillSync', 'randomInt', 'randomUUID']],
  ['crypto', crypto.webcrypto, ['getRandomValues', 'randomUUID']],
];
/** These count through a library too. */
const STOPWATCHES: typeof UNREPEATABLE = [
  ['performance', performance, ['now']],
  ['process.hrtime', process.hrtime, ['bigint']],
  ['process', process, ['hrtime', 'uptime']],
];

/** These differ between machines, but not between runs. */
const MACHINE_FACTS = ['hostname', 'userInfo', 'networkInterfaces'] as const;
const RealDate = Date;
const { getTime } = Date.prototype;
const presentDates = new WeakSet<object>();

/** What a method of `Date` gives now. */
export function clockValue(method: string): string {
  const read: unknown = /^(?:get|to)[A-Z]\w+$/.test(method) && Reflect.get(RealDate.prototype, method);
  return typeof read === 'function' ? String(read.call(new RealDate())) : 'later';
}

/** An ordinary copy, if `date` is one that the user's code has made with `new Date()`. */
export function copyOfPresent(date: unknown): Date | undefined {
  return presentDates.has(date as object) ? new RealDate(getTime.call(date)) : undefined;
}

/** Makes `date` report each use. `new Date().getFullYear()` then costs a run once a year, and not every time. */
function reporting(date: Date, listener: Listener): Date {
  for (const name of Object.getOwnPropertyNames(RealDate.prototype).filter((each) => each !== 'constructor')) {
    const method = Reflect.get(RealDate.prototype, name) as (...args: unknown[]) => unknown;
    const value = (...args: unknown[]): unknown => {
      const result = method.apply(date, args);
      listener(clockInput(name, args.length === 0 && !name.startsWith('set') ? String(result) : UNSURE));
      return result;
    };
    Object.defineProperty(date, name, { value, configurable: true, writable: true });
  }
  presentDates.add(date);
  return date;
}

/** Given no date, `Intl.DateTimeFormat` reads the clock without `Date`. Its `format` is a getter of a bound function. */
function tapIntl(onPresent: () => void): () => void {
  const { prototype } = Intl.DateTimeFormat;
  const original = Object.getOwnPropertyDescriptor(prototype, 'format')?.get;
  const check = ([date]: unknown[]): unknown => (date === undefined || copyOfPresent(date)) && onPresent();
  function get(this: Intl.DateTimeFormat): Intl.DateTimeFormat['format'] {
    const format = original?.call(this) as Intl.DateTimeFormat['format'];
    const tapped = (...args: Parameters<typeof format>): string => {
      check(args);
      return format(...args);
    };
    markStandIn(tapped, format);
    return tapped;
  }
  return releaseAll([overrideProperty(prototype, 'format', { get }), spy(prototype, 'formatToParts', check)]);
}

/** A task may ask a question only where there is someone to answer it. */
function tapTerminal(listener: Listener): () => void {
  const ask = (subject: string) => (): void =>
    notify(() => {
      const [caller = 'node:'] = callers(12);
      if (!caller.startsWith('node:') && !isBystander(caller) && isCalledByUser(true))
        listener({ kind: 'process', subject });
    });
  const stdin = Object.getOwnPropertyDescriptor(process, 'stdin');
  return releaseAll([
    spy(tty, 'isatty', ask(TERMINAL)),
    // To take the stream in order to tap it would already open it.
    stdin?.get &&
      overrideProperty(process, 'stdin', {
        ...stdin,
        get: () => {
          ask(TERMINAL)();
          return stdin.get?.call(process);
        },
      }),
    ...[process.stdout, process.stderr].flatMap((stream) => [
      spyProperty(stream, 'isTTY', ask(TERMINAL)),
      ...['columns', 'rows'].map((key) => spyProperty(stream, key, ask(TERMINAL_SIZE))),
    ]),
  ]);
}

/**
 * Sees the user's code wait, as it may for a server that an earlier step has started. Node sets this property on each new
 * timer, whichever library asked for it, and however long ago that took its `setTimeout`.
 */
export function tapWaits(listener: (event: TraceEvent) => void): () => void {
  const onWait = (): void => notify(() => isCalledByUser(true) && listener({ kind: 'wait', place: placeOfCaller() }));
  function set(this: object, value: unknown): void {
    Object.defineProperty(this, '_onTimeout', { value, writable: true, enumerable: true, configurable: true });
    onWait();
  }
  const timer = setTimeout(() => {}).close();
  return releaseAll([
    overrideProperty(Object.getPrototypeOf(timer), '_onTimeout', { set }),
    spy(Atomics, 'wait', onWait),
  ]);
}

export function tapClock(listener: Listener): () => void {
  let isActive = true;
  const { now } = RealDate;
  const ifByUser = (report: () => unknown): void => notify(() => isActive && isCalledByUser(true) && report());
  const tapped = new Proxy(RealDate, {
    apply: () => {
      ifByUser(() => listener(clockInput('Date')));
      return RealDate();
    },
    construct(_target, args, newTarget) {
      const date = Reflect.construct(RealDate, args, newTarget) as Date;
      if (args.length === 0 || copyOfPresent(args[0])) ifByUser(() => reporting(date, listener));
      return date;
    },
  });
  return releaseAll([
    () => (isActive = false),
    tapRandom(listener),
    tapTerminal(listener),
    ...[...UNREPEATABLE, ...STOPWATCHES].flatMap((row, index) => {
      const [prefix, holder, names] = row;
      const isByUser = (): boolean => isCalledByUser(index >= UNREPEATABLE.length);
      return names.map((name) =>
        spy(holder, name, () => notify(() => isByUser() && listener(clockInput(`${prefix}.${name}`)))),
      );
    }),
    override(RealDate, 'now', () => {
      const answer = now();
      ifByUser(() => listener({ ...clockInput('Date.now'), answer: String(answer) }));
      return answer;
    }),
    ...MACHINE_FACTS.map((name) =>
      spy(os, name, () => ifByUser(() => listener({ kind: 'process', subject: `os.${name}` }))),
    ),
    tapIntl(() => ifByUser(() => listener(clockInput('Intl.DateTimeFormat')))),
    override(globalThis, 'Date', tapped),
    override(RealDate.prototype as { constructor: unknown }, 'constructor', tapped),
  ]);
}
