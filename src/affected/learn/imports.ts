/**
 * Says whose each import is, where one call has worked on several units and the user has set `complete`. The async context
 * shows for which unit a file was read. But code may read a file once and keep it for the next unit, as Nunjucks does with
 * a layout. So an import is an input of all units, unless the code that read it is known, or was seen, to read afresh.
 */
import path from 'node:path';
import { FOLDER, isOfFile, isSetting, type Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { readText } from '../../files/read-text';
import { isFile } from '../../spec/deglob';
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
  return ({ call }) => repeated.has(call) || READ_AFRESH.includes(path.basename(packageFolder(call ?? '') ?? ''));
}

const wordsIn = (text: string): string[] => text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];

/** `lib/_nav.scss` and `nav/index.js` both go by `nav`. */
function wordsOfName(file: string): string[] {
  return wordsIn(path.basename(file.replace(/[\\/]_?index\.\w+$/, '')).replace(/\..*$/, ''));
}

/** A plugin of the tool may keep a file too. So a unit that has an import's name in its text gets that import as well. */
export function importsByUnit({ units, looks }: TaskRun, others: Input[]): Map<Unit, Input[]> {
  // A file that was no module when it was read may have been loaded as one since.
  const candidates = others.filter((input) => looks.has(input) && mayBeImport(input));
  if (candidates.length === 0) return new Map();
  const byFirstWord = groupBy(candidates, ({ subject }) => wordsOfName(subject).slice(0, 1));
  const named = new Map<Input, Input[]>();
  const namedIn = (input: Input): Input[] => {
    if (!named.has(input)) {
      const words = new Set(isOfFile(input) && isFile(input.subject) ? wordsIn(readText(input.subject)) : []);
      const likely = [...words].flatMap((word) => byFirstWord.get(word) ?? []);
      named.set(
        input,
        likely.filter(({ subject }) => wordsOfName(subject).every((word) => words.has(word))),
      );
    }
    return named.get(input) ?? [];
  };
  const reached = new Map([...units].map(([unit, sources]) => [unit, new Set(sources)]));
  for (const inputs of reached.values())
    for (const input of inputs) for (const each of namedIn(input)) inputs.add(each);
  const isAfresh = afreshFinder([...looks.values()]);
  const isAccountedFor = (input: Input): boolean => {
    const all = looks.get(input) ?? [];
    // A resolver may remember that a file is there, and the tool then reads it all the same.
    const telling = all.some(({ opened }) => opened) ? all.filter(({ opened }) => opened) : all;
    return telling.every(isAfresh) && all.every(({ unit }) => unit && reached.get(unit)?.has(input));
  };
  const owned = new Set(candidates.filter(isAccountedFor));
  return new Map([...reached].map(([unit, inputs]) => [unit, [...inputs].filter((input) => owned.has(input))]));
}
