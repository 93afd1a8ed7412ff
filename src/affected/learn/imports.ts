/**
 * Says whose each import is, where one call has worked on several units and the user has set `complete`. The async context
 * shows for which unit a file was read. But a tool may read a file once and keep it for the next unit, so it is also an
 * input of each unit that has its name in its text. A file that its reader does not name is an input of all.
 */
import path from 'node:path';
import { FOLDER, isOfFile, isSetting, type Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { readText } from '../../files/read-text';
import { isFile } from '../../spec/deglob';
import type { Unit } from '../../units/types';
import { groupBy } from './owners';
import type { TaskRun } from './task-run';

const wordsIn = (text: string): string[] => text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];

/** `lib/_nav.scss` and `nav/index.js` both go by `nav`. */
function wordsOfName(file: string): string[] {
  return wordsIn(path.basename(file.replace(/[\\/]_?index\.\w+$/, '')).replace(/\..*$/, ''));
}

export function importsByUnit({ units, lookers }: TaskRun, others: Input[]): Map<Unit, Input[]> {
  const isImport = ({ kind, subject }: Input): boolean =>
    (kind === 'content' || kind === 'presence') &&
    !isSetting(subject) &&
    !packageFolder(subject) &&
    !(subject in require.cache);
  const candidates = others.filter((input) => isImport(input) && input.value !== FOLDER);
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
  const isAccountedFor = (input: Input): boolean =>
    [...(lookers.get(input) ?? [undefined])].every((unit) => unit && reached.get(unit)?.has(input));
  const owned = new Set(candidates.filter(isAccountedFor));
  return new Map([...reached].map(([unit, inputs]) => [unit, [...inputs].filter((input) => owned.has(input))]));
}
