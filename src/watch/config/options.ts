/** Checks an `options` object of the watch. Only a value that cannot work is an error. */
import { MATCHER_OPTIONS } from '../../files/patterns';
import { isRecord } from '../../simplebuild/contract';
import { didYouMean } from '../../text/suggest';
import { choices, showValue } from '../../text/words';
import type { WatchOptions } from '../types';

const EVENTS = ['all', 'added', 'changed', 'deleted'];
const SWITCHES = [
  'spawn',
  'nospawn',
  'spare',
  'interrupt',
  'reload',
  'forever',
  'atBegin',
  'livereloadOnError',
  ...MATCHER_OPTIONS,
];
const DURATIONS = ['debounceDelay', 'interval'];
export const OPTION_NAMES: readonly string[] = [
  ...SWITCHES,
  ...DURATIONS,
  'poll',
  'event',
  'dateFormat',
  'cwd',
  'livereload',
  'cliArgs',
];
const LIVERELOAD_KEYS = ['port', 'host', 'key', 'cert', 'delay', 'liveCSS', 'liveImg', 'origins'];
const FOLDERS = ['files', 'spawn', 'event'];

function complaint(place: string, expected: string, value: unknown): string {
  return `${place} must be ${expected}, but it was ${showValue(value)}.`;
}

function demand(
  place: string,
  value: unknown,
  isValid: (value: unknown) => boolean,
  expected: string,
  remedy = '',
): void {
  if (value !== undefined && value !== null && !isValid(value))
    throw new Error(complaint(place, expected, value) + remedy);
}

/** A template or a flag gives a number as text. */
function isAmount(value: unknown): boolean {
  return (
    (typeof value === 'number' || (typeof value === 'string' && value !== '')) &&
    Number(value) >= 0 &&
    Number(value) < 2 ** 31
  );
}

function isPort(value: unknown): boolean {
  return isAmount(value) && Number.isInteger(Number(value)) && Number(value) < 65536;
}

function isText(value: unknown): boolean {
  return typeof value === 'string';
}

function checkLivereload(value: unknown, place: string): void {
  demand(
    place,
    value,
    (given) => typeof given === 'boolean' || isPort(given) || isRecord(given),
    'true, false, a port or an object',
  );
  if (!isRecord(value)) return;
  demand(`${place}.port`, value.port, isPort, 'a port from 0 to 65535');
  demand(`${place}.host`, value.host, isText, 'a host name or an address');
  demand(`${place}.delay`, value.delay, isAmount, 'a number of milliseconds');
  for (const origin of [value.origins].flat()) {
    const isOrigin = (given: unknown): boolean =>
      isText(given) &&
      URL.canParse(given as string) &&
      new URL(given as string).origin === (given as string).replace(/\/$/, '');
    demand(
      `${place}.origins`,
      origin,
      (given) => isOrigin(given) || /^[\w-]+-extension:\/\/[^/]+$/.test(String(given)),
      'a list of origins, such as "http://localhost:8000"',
    );
  }
  if (Boolean(value.key) !== Boolean(value.cert))
    throw new Error(`${place} needs both "key" and "cert" for TLS, but it has only "${value.key ? 'key' : 'cert'}".`);
}

export function checkOptions(options: unknown, place: string): WatchOptions {
  demand(place, options, isRecord, 'an object');
  if (!isRecord(options)) return {};
  for (const event of [options.event].flat()) {
    demand(
      `${place}.event`,
      event,
      (name) => [...EVENTS, 'renamed'].includes(name as string),
      choices(EVENTS),
      didYouMean(String(event), EVENTS),
    );
  }
  for (const key of DURATIONS)
    demand(`${place}.${key}`, options[key], (value) => value === false || isAmount(value), 'a number of milliseconds');
  demand(
    `${place}.poll`,
    options.poll,
    (value) => typeof value === 'boolean' || isAmount(value),
    'true, false or a number of milliseconds',
  );
  demand(`${place}.cliArgs`, options.cliArgs, (value) => [value].flat().every(isText), 'a list of flags');
  demand(
    `${place}.cwd`,
    options.cwd,
    (value) => isText(value) || isRecord(value),
    `a folder, or an object with ${choices(FOLDERS)}`,
  );
  if (isRecord(options.cwd))
    for (const key of FOLDERS) demand(`${place}.cwd.${key}`, options.cwd[key], isText, 'a folder');
  checkLivereload(options.livereload, `${place}.livereload`);
  return options;
}

/** What is probably a mistake, though grunt-contrib-watch runs with it. */
export function doubtsAbout(options: unknown, place: string): string[] {
  return Object.entries(isRecord(options) ? options : {}).flatMap(([key, value]) => {
    if (value === undefined || value === null) return [];
    if (SWITCHES.includes(key) && typeof value !== 'boolean')
      return `${complaint(`${place}.${key}`, 'true or false', value)} It is ignored.`;
    if (key === 'dateFormat' && typeof value !== 'function')
      return `${complaint(`${place}.${key}`, 'a function', value)} It is ignored.`;
    if (key === 'livereload' && isRecord(value)) {
      // Other keys are options of TLS.
      const strays = Object.keys(value).filter(
        (name) => !LIVERELOAD_KEYS.includes(name) && didYouMean(name, LIVERELOAD_KEYS),
      );
      return strays.map((name) => `${place}.${key}.${name} is not an option.${didYouMean(name, LIVERELOAD_KEYS)}`);
    }
    const suggestion = OPTION_NAMES.includes(key) ? '' : didYouMean(key, OPTION_NAMES);
    return suggestion ? `${place}.${key} is not an option.${suggestion}` : [];
  });
}
