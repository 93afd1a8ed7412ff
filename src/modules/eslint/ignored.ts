/** ESLint's command fails for a pattern or a folder in which it has nothing to lint. So does the task. */
import type { ESLint } from 'eslint';
import path from 'node:path';
import { isFile } from '../../simplebuild/deglob';
import { groupSources, type FolderRule } from '../../simplebuild/sources';
import { printable } from '../../text/words';
import { untraced } from '../../trace/hooks/untraced';

/** The config chooses among these. */
export const ESLINT_FOLDERS: Readonly<FolderRule> = {
  ending: '',
  takesHidden: true,
  followsLinks: false,
  skipped: ['node_modules', '.git'],
};

async function firstLinted(linter: ESLint, files: string[], ignored: Set<string>): Promise<string | undefined> {
  for (const file of files) if (!ignored.has(file) && !(await linter.isPathIgnored(file))) return file;
  return undefined;
}

/**
 * For each of `globs` that has brought one of the `ignored` files, gives a file of it that is linted. It throws where
 * there is none. As with the command, a single file that is named may be ignored.
 */
export async function requireLinted(linter: ESLint, globs: string[], ignored: Set<string>): Promise<string[]> {
  const linted: string[] = [];
  const groups = untraced(() => groupSources(globs, ESLINT_FOLDERS).filter(({ glob }) => !isFile(glob)));
  for (const { glob, folders, files: names } of groups) {
    const files = names.map((name) => path.resolve(name));
    const isEmptyFolder = folders.length > 0 && files.length === 0;
    if (!isEmptyFolder && !files.some((file) => ignored.has(file))) continue;
    const file = await firstLinted(linter, files, ignored);
    if (!file)
      throw new Error(
        `ESLint has nothing to lint in "${printable(glob)}": its config ignores each file there, or has no "files" ` +
          'that match one. Change the config, or take that out of the task\'s "files".',
      );
    linted.push(file);
  }
  return linted;
}
