/** Signs that an output depends on other units, in ways that reads and writes do not show. */
import fs from 'node:fs';
import path from 'node:path';
import type { Unit } from '../grunt/units';
import { isFile } from '../spec/deglob';
import type { Observation } from './observe';
import type { Writes } from './writes';

/** The units that made their output by more than copying. */
export function compiledUnits(writes: Writes): Unit[] {
  return [...new Set(writes.files.values())]
    .filter((unit) => unit?.output !== undefined)
    .filter((unit) => unit?.sources.length !== 1 || !isCopy(unit.sources[0] ?? '', unit.output ?? '')) as Unit[];
}

/**
 * Whether a lone source, or its output, names another unit. The tool may then have included that one from memory, or
 * built an index, which no tap shows. This only ever leads to a trial, so a false alarm costs time and nothing else.
 */
export function unitsNameEachOther({ units }: Observation, compiled: Unit[]): boolean {
  const filesOf = ({ sources, output }: Unit): string[] => (output ? [...sources, output] : sources);
  const namesOf = (unit: Unit): string[] =>
    filesOf(unit).flatMap((file) => [path.basename(file), path.parse(file).name]);
  const names = new Set([...units.keys()].flatMap(namesOf));
  return compiled
    .filter((unit) => unit.sources.length === 1)
    .some((unit) => {
      const own = namesOf(unit);
      return filesOf(unit)
        .filter(isFile)
        .some((file) => {
          const words = fs.readFileSync(file, 'latin1').match(/[\w.-]+|['"/]/g) ?? [];
          const isPath = (word: string, at: number): boolean =>
            word.includes('.') || /^['"/]['"]$/.test(`${words[at - 1]}${words[at + 1]}`);
          return words.some((word, at) => names.has(word) && !own.includes(word) && isPath(word, at));
        });
    });
}

function isCopy(source: string, output: string): boolean {
  try {
    return fs.readFileSync(source).equals(fs.readFileSync(output));
  } catch {
    // Gone, or a folder: there is no text to look through.
    return true;
  }
}
