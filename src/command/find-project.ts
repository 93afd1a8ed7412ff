/** Finds the Gruntfile and the project's own Grunt, where grunt-cli will find them. */
import path from 'node:path';
import { ancestors } from '../files/paths';
import { entriesOf, realPathOf, statOf } from '../files/stamp';
import { SYSTEM } from '../files/system';

export interface Project {
  gruntfile: string;
  gruntMain: string;
  /** The folder that Grunt will work in. */
  base: string;
}

/** The exit codes are those of Grunt and grunt-cli. */
export interface Problem {
  problem: string;
  exitCode: number;
}

const GRUNTFILE =
  /^gruntfile\.(?:[cm]?[jt]sx?|(?:lit)?coffee(?:\.md)?|(?:babel|buble|esbuild|esm|sucrase|swc)\.[jt]sx?|eg|iced|ls|wisp)$/i;

function pathAfter(args: string[], ...flags: string[]): string | undefined {
  const index = args.findLastIndex((arg) => flags.includes(arg.split('=')[0] ?? ''));
  const value = index === -1 ? undefined : (/=([^]*)/.exec(args[index] ?? '')?.[1] ?? args[index + 1]);
  return value && path.resolve(value);
}

function gruntfileAbove(start: string): string | undefined {
  for (const folder of ancestors(start)) {
    const names = entriesOf(folder).flatMap(({ name }) => (GRUNTFILE.test(name) ? name : []));
    const name = names.find((each) => /^\w+\.js$/i.test(each)) ?? names[0];
    if (name) return path.join(folder, name);
  }
  return undefined;
}

function findGrunt(folders: string[]): string | undefined {
  for (const folder of folders) {
    try {
      return require.resolve('grunt', { paths: [folder] });
    } catch {
      // It may be installed for the next folder.
    }
  }
  return undefined;
}

/** grunt-cli does not know `Gruntfile.cjs`, and leaves the search to Grunt. This is what a Grunt then passes to another. */
const NONE_GIVEN = '--gruntfile=null';

export function findProject(typed: string[]): Project | Problem {
  const args = typed.filter((arg) => arg !== NONE_GIVEN);
  const [given, base] = [pathAfter(args, '--gruntfile'), pathAfter(args, '--base', '-b')];
  const gruntfile = given ?? (base && gruntfileAbove(base)) ?? gruntfileAbove(process.cwd());
  if (given && !statOf(given))
    return { problem: `There is no Gruntfile at ${given}. Check the path after --gruntfile.`, exitCode: 2 };
  if (!gruntfile)
    return {
      problem: `There is no Gruntfile in ${process.cwd()} or above. Go to your project, or name one with --gruntfile.`,
      exitCode: 2,
    };
  const folder = path.dirname(gruntfile);
  const gruntMain = findGrunt([folder, base ?? process.cwd()]);
  if (!gruntMain)
    return { problem: `Grunt is not installed for ${folder}. Run "npm install --save-dev grunt" there.`, exitCode: 99 };
  // Grunt changes to that folder, and from then on the system gives its real path.
  return { gruntfile, gruntMain, base: (SYSTEM.isPosix && realPathOf(base ?? folder)) || (base ?? folder) };
}
