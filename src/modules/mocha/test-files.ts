/** Asks Mocha which of a task's files are tests, and in which order they load. */
import path from 'node:path';
import { isWithin, relativeName } from '../../files/paths';
import { foldersNamedBy, groupSources, type FolderRule } from '../../simplebuild/sources';
import { codeOf } from '../../text/words';
import { internal, type Options } from './internals';

/** Mocha's `extension` and `recursive` choose among these. */
export const MOCHA_FOLDERS: Readonly<FolderRule> = {
  ending: '',
  takesHidden: true,
  followsLinks: true,
  skipped: ['.git'],
};

export const NO_TESTS = path.join(__dirname, 'no-tests.js');

function lookUp(tool: string, pattern: string, { extension, recursive }: Options): string[] {
  const loaded = internal(tool, 'cli/lookup-files');
  const lookupFiles = 'lookupFiles' in loaded ? loaded.lookupFiles : loaded;
  try {
    return [lookupFiles(pattern, extension, recursive) ?? []].flat();
  } catch (error) {
    if (codeOf(error) === 'ERR_MOCHA_NO_FILES_MATCH_PATTERN') return [];
    throw error;
  }
}

/** The absolute paths of all the tests in `globs`, in Mocha's order. */
export function testsOfSuite(tool: string, globs: string[], options: Options): string[] {
  const names = groupSources(globs, MOCHA_FOLDERS).flatMap(({ glob, folders, files }) => {
    const unfound = new Set(files.map((file) => path.resolve(file)));
    const found = (folders.length > 0 ? folders : [glob])
      .flatMap((each) => lookUp(tool, each, options))
      .filter((name) => unfound.delete(path.resolve(name)));
    // A pattern may match more for Grunt than for Mocha, as behind a link.
    const isInFolder = (file: string): boolean => folders.some((folder) => isWithin(path.resolve(folder), file));
    return [...found, ...[...unfound].filter((file) => !isInFolder(file)).map((file) => relativeName(file))];
  });
  // This applies `ignore` and `sort`. It would end the process if no file were left.
  const collected = internal(tool, 'cli/collect-files')({ ignore: [], ...options, spec: names, file: [NO_TESTS] });
  return [...new Set('files' in collected ? collected.files : collected)].slice(1);
}

/** One file that a pattern has matched is a test and has no order, so the usual save needs no search. */
export function needsSearch(globs: string[], files: string[], { ignore = [] }: Options): boolean {
  return files.length !== 1 || ignore.length > 0 || globs.some((glob) => foldersNamedBy(glob).length > 0);
}
