/**
 * Given a folder, ESLint's command does not enter one below it that is ignored. Given a file in there, it would use the
 * nearest config, which may be that of a vendored project, and know nothing of the one that ignores it.
 */
import type { ESLint } from 'eslint';
import path from 'node:path';
import { isWithin } from '../../files/paths';
import { foldersNamedBy } from '../../simplebuild/sources';
import { untraced } from '../../trace/hooks/untraced';

/** ESLint can be asked only about a file. A pattern that ignores one of this name ignores all in its folder. */
const ANY_FILE = 'any.kind-of-file';

/** Gives a test for whether a config file lies in a folder that the command would not come to. */
export function hiddenByOuterConfig(
  Linter: typeof ESLint,
  linter: ESLint,
  globs: string[],
  { ignore }: ESLint.Options,
): (configFile: string) => Promise<boolean> {
  const folders = untraced(() => globs.flatMap(foldersNamedBy)).map((folder) => path.resolve(folder));
  const isNamed = (folder: string): boolean => globs.some((glob) => isWithin(folder, path.resolve(glob)));
  const answers = new Map<string, boolean>();

  async function findOut(configFile: string): Promise<boolean> {
    const folder = path.dirname(configFile);
    if (isNamed(folder) || !folders.some((named) => isWithin(named, folder))) return false;
    const outer = await linter.findConfigFile(folder);
    if (!outer || outer === configFile) return false;
    if (await isHidden(outer)) return true;
    const overrideConfig = { files: [`**/${ANY_FILE}`] };
    const asked = new Linter({ cwd: path.dirname(outer), overrideConfigFile: outer, overrideConfig, ignore });
    return asked.isPathIgnored(path.join(folder, ANY_FILE));
  }

  async function isHidden(configFile: string): Promise<boolean> {
    const answer = answers.get(configFile) ?? (await findOut(configFile));
    answers.set(configFile, answer);
    return answer;
  }
  return isHidden;
}
