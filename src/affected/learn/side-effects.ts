/**
 * The things that a step does for their own sake. No cache can do them in its place, so a step that does one always runs.
 * What leaves the process altogether, such as a request or another program, is an escape, and `rules.ts` has that.
 */
import path from 'node:path';
import { isWithin, relativeName } from '../../files/paths';
import type { Root } from '../../files/root';
import { realPathOf, statOf } from '../../files/stamp';
import { because, type Reason } from '../../text/reasons';
import type { TraceEvent } from '../../trace/events';
import type { Writes, Written } from './writes';

type Rule = (file: string, written: Written, root: Root) => Reason | false;

const RINGS = new RegExp(`${String.fromCharCode(7)}|${String.fromCharCode(27)}\\](?!8;)`);

// A copy to /var/www, also through a link or into a git hook. Scratch files that are gone again have no output.
const writesOutside: Rule = (file, { output, operations }, root) => {
  const isLeft = output !== undefined || (operations.includes('append') && statOf(file) !== undefined);
  // Every write begins by making sure of the folders on its way.
  if (!isLeft || (output?.kind === 'folder' && isWithin(file, root.folder))) return false;
  const real =
    (output?.kind !== 'link' && realPathOf(file)) ||
    path.resolve(root.folder, root.redirectOf(path.dirname(file)) ?? path.dirname(file), path.basename(file));
  const isInside = isWithin(realPathOf(root.repository) ?? root.repository, real) && !/[\\/]\.git[\\/]/.test(real);
  return (!isInside || statOf(file)?.isFIFO() === true) && because('writes-outside', relativeName(file));
};

// A log of each build.
const appends: Rule = (file, { operations: [first], before }) =>
  first === 'append' && before.kind !== 'missing' && because('appends', relativeName(file));

// `touch tmp/restart.txt` tells Passenger to restart.
const setsTime: Rule = (file, { operations }) =>
  operations.includes('touch') && because('sets-time', relativeName(file));

export function sideEffectOf(root: Root, { files }: Writes, events: TraceEvent[]): Reason | undefined {
  for (const [file, written] of files) {
    const effect = writesOutside(file, written, root) || appends(file, written, root) || setsTime(file, written, root);
    if (effect) return effect;
  }
  // `writeFileSync('restart.txt', '')` is a touch too.
  const made = [...files].filter(([, { output }]) => output?.kind === 'file');
  if (made[0] && made.every(([, { size, digest }]) => size === 0 && digest !== undefined))
    return because('writes-empty', relativeName(made[0][0]));
  // grunt-beep, or a notice that the terminal shows.
  const rings = (text: string): boolean => RINGS.test(text.replaceAll(/.\]8;[^]*?\p{Cc}/gu, ''));
  return events.some((event) => event.kind === 'print' && rings(event.text)) ? because('rings') : undefined;
}
