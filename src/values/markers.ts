/**
 * A marker is a time or a random number that a library has made for itself, to tell its own objects or texts from others.
 * It differs in each process, so a digest leaves it out. The result must then come out the same twice before it is trusted.
 */
import fs from 'node:fs';
import { packageFolder } from '../files/paths';
import { statOf } from '../files/stamp';
import { isObject } from './origins';

const DRAWS = /(?:random\w*|u?uid|now|hrtime|Date)\s*\(/i;
/** It spares the search of a large file for each small number. A shorter value counts like any other. */
const MAY_BE_DRAWN = /^(?=.*\d).{6,80}$/s;
const texts = new Map<string, string>();

function textOf(file: string): string {
  if (!texts.has(file)) texts.set(file, statOf(file)?.isFile() ? fs.readFileSync(file, 'latin1') : '');
  return texts.get(file) ?? '';
}

/**
 * Whether `file` gives the variable its value by a call that differs each time, so that nobody has set it. It must be the
 * only assignment. A minified file uses a name many times, so there one that joins a text to `Math.random()` will do.
 */
export function isMarker(file: string, name: string, value: unknown): boolean {
  if (isObject(value) || !MAY_BE_DRAWN.test(String(value))) return false;
  const assignment = new RegExp(
    `(?<![\\w$.])${name.replaceAll('$', '\\$')}\\s*[-+|&?]*=(?![=>])(?=([^\\n;]{0,200}))`,
    'g',
  );
  const sides = [...textOf(file).matchAll(assignment)].map(([, side = '']) => side);
  const isJoined = (side: string): boolean =>
    String(value).includes(`${/^["`]\\0(\w+)["`]\+Math\.random\(\)/.exec(side)?.[1] ?? '\n'}0.`);
  return (
    (sides.length === 1 && DRAWS.test(sides[0] ?? '') && !/env|read/i.test(sides[0] ?? '')) || sides.some(isJoined)
  );
}

/** The same for a variable of an installed function with this text. The search for its file is slow, so few values get one. */
export function isMarkerOf(functionText: string, name: string, value: unknown): boolean {
  if (isObject(value) || !/^0\.\d{10,}$/.test(String(value))) return false;
  const file = Object.keys(require.cache).findLast(
    (each) => packageFolder(each) && textOf(each).includes(functionText),
  );
  return file !== undefined && isMarker(file, name, value);
}

/** core-js stands in for a symbol with a text that ends in a random number. Like a symbol, it counts by its description. */
export function withoutSymbolIds(text: string): string {
  return '__core-js_shared__' in globalThis ? text.replaceAll(/(?<=\bSymbol\([\w.]*\)_)[\da-z]+\.[\da-z]+/g, '') : text;
}
