/**
 * Installed code stands for itself, but it may keep a setting in a variable of its module: one that it read as it
 * loaded, or one that it was given, as by `moment.locale('de')`.
 */
import type { Root } from '../files/root';
import { isEnvironment } from '../trace/env-tap';
import { hiddenIn } from './inspector';
import { dataOf, exportOf } from './origins';

/** Libraries such as glob make their private markers with `Math.random()`. */
const RANDOM_NUMBER = /0\.\d{10}/;

/** Numbers are left out, as they are mostly counters and times. */
function isSetting([, value]: [string, unknown]): boolean {
  return typeof value === 'boolean' || (typeof value === 'string' && !RANDOM_NUMBER.test(value));
}

/** The texts and switches in the variables around `fn`, and in the objects that those hold. Needs `indexExports`. */
export function settingsAround(root: Root, fn: object): string {
  let variables: [string, unknown][];
  try {
    variables = hiddenIn(fn).scopes.flatMap(dataOf);
  } catch {
    return 'no inspector';
  }
  const members = variables.flatMap(([, value]) =>
    typeof value === 'object' && value && !exportOf(value) && !isEnvironment(value) ? dataOf(value) : [],
  );
  // V8 lists the variables of a large scope in another order in each process.
  return root.hide([...variables, ...members].filter(isSetting).sort().join('\n'));
}
