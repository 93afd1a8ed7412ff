/**
 * Says whose each import is, where one call has worked on several units and the user has set `complete`. The async context
 * shows for which unit a file was read. But code may read a file once and keep it for the next unit, as Nunjucks does with
 * a layout. So an import is an input of all units, unless the code that read it is known, or was seen, to read afresh.
 */
import path from 'node:path';
import { FOLDER, isSetting, type Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import type { Unit } from '../../units/types';
import { groupBy } from './owners';
import type { Look, TaskRun } from './task-run';

/** The twin tests show that these read an import anew for each output. */
const READ_AFRESH = ['less', 'rollup', 'sass'];

export function mayBeImport({ kind, subject, value }: Input): boolean {
  const isOfProject = !isSetting(subject) && !packageFolder(subject) && !(subject in require.cache);
  return (kind === 'content' || kind === 'presence') && value !== FOLDER && isOfProject;
}

/** Tells whether the call behind a look is in such a tool, or has looked at one file for two units. */
function afreshFinder(looks: Look[][]): (look: Look) => boolean {
  const repeated = new Set<string | undefined>();
  for (const ofFile of looks)
    for (const [call, same] of groupBy(ofFile, (look) => (look.call ? [look.call] : [])))
      if (same.some(({ unit }) => unit !== same[0]?.unit)) repeated.add(call);
  return ({ call }) =>
    repeated.has(call) || READ_AFRESH.includes(path.basename(packageFolder(call?.split('\n')[0] ?? '') ?? ''));
}

/** The imports that belong to single units. */
export function importsByUnit({ looks, showsUnits }: TaskRun, others: Input[]): Map<Unit, Input[]> {
  // A task that takes up all its sources before it works on any has the context of the last unit throughout.
  if (!showsUnits) return new Map();
  const isAfresh = afreshFinder([...looks.values()]);
  const isAccountedFor = (input: Input): boolean => {
    const all = looks.get(input) ?? [];
    // A resolver may remember that a file is there, and the tool then reads it all the same.
    const telling = all.some(({ opened }) => opened) ? all.filter(({ opened }) => opened) : all;
    return telling.every(isAfresh) && all.every(({ unit }) => unit !== undefined);
  };
  // A file that was no module when it was read may have been loaded as one since.
  const owned = others.filter((input) => looks.has(input) && mayBeImport(input) && isAccountedFor(input));
  return groupBy(owned, (input) => [...new Set(looks.get(input)?.flatMap(({ unit }) => unit ?? []))]);
}
