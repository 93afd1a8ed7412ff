/** The paths that a target's options seem to name. That is a guess, so it only ever leads to more work. */
import path from 'node:path';
import { isWithin } from '../files/paths';
import type { Target } from '../units/types';

const LONGEST_PATH = 260;
const DEEPEST_OPTION = 4;

function textsIn(value: unknown, depth = 0): string[] {
  if (typeof value === 'string') return value.length > 0 && value.length < LONGEST_PATH ? [value] : [];
  if (typeof value !== 'object' || value === null || depth > DEEPEST_OPTION) return [];
  return Object.values(value).flatMap((each) => textsIn(each, depth + 1));
}

/** Each is absolute. A pattern stands for the folder that it starts from, and the project's own folder is left out. */
export function pathsInOptions(target: Target): string[] {
  const paths = textsIn(target.settings()).map((text) => path.resolve(text.replace(/[^/]*[*{][^]*/, '')));
  return paths.filter((each) => !isWithin(each, process.cwd()));
}
