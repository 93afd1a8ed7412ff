/** Shows where two texts begin to differ. */
import { isUtf8 } from 'node:buffer';

const LINES = 3;
const WIDTH = 100;

/** Returns no lines if either file is missing or is not text. */
export function firstDifferingLines(cached: Buffer | undefined, built: Buffer | undefined): string[] {
  if (!cached || !built || [cached, built].some((bytes) => bytes.includes(0) || !isUtf8(bytes))) return [];
  const [before = [], after = []] = [cached, built].map((bytes) => bytes.toString().split('\n'));
  const shown: string[] = [];
  for (let index = 0; index < Math.max(before.length, after.length) && shown.length < 2 * LINES; index++) {
    const [old, fresh] = [before[index], after[index]];
    if (old === fresh) continue;
    // A minified file is one long line, of which the place that differs is wanted.
    let column = 0;
    while (old?.[column] !== undefined && old[column] === fresh?.[column]) column++;
    const start = column > WIDTH / 2 ? column - WIDTH / 4 : 0;
    const excerpt = (line = '(no line)'): string => (start > 0 ? '...' : '') + line.slice(start, start + WIDTH);
    shown.push(`line ${index + 1}, cached: ${excerpt(old)}`, `line ${index + 1}, built:  ${excerpt(fresh)}`);
  }
  return shown;
}
