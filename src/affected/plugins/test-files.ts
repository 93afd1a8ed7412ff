/** Test files that run in one process are independent only while none sets something up for the others. */
import fs from 'node:fs';
import path from 'node:path';
import { packageFolder, relativeName } from '../../files/paths';
import { isFile } from '../../simplebuild/deglob';
import { because, type Reason } from '../../text/reasons';
import { releaseAll, spy } from '../../trace/hooks/override';
import type { Recorder } from '../../trace/recorder';
import type { Unit } from '../../units/types';
import { withoutTexts } from './strip-literals';

const HOOK = /(?<![.\w])(?:before|after|beforeEach|afterEach|setup|teardown|suiteSetup|suiteTeardown)\s*$/;
const SHARES_STATE = /\.only\b|\b(?:global|globalThis|process\.env)(?:\.\w+|\[[^\]]*\])\s*(?:\?\?|\|\|)?=(?!=)/;
const HAS_TESTS = /\b(?:describe|context|it|specify|suite|test|exports)\b/;

function hasRootHook(code: string): boolean {
  let depth = 0;
  for (const { 0: bracket, index } of code.matchAll(/[()]/g)) {
    if (bracket === '(' && depth === 0 && HOOK.test(code.slice(Math.max(index - 20, 0), index))) return true;
    depth += bracket === '(' ? 1 : -1;
  }
  return false;
}

/** Read from the text, because it must be known before the first file is loaded. */
export function setsUpOthers(units: Unit[]): Reason | undefined {
  const isSetUp = (file: string): boolean => {
    const code = withoutTexts(fs.readFileSync(file, 'utf8'));
    return hasRootHook(code) || SHARES_STATE.test(code) || !HAS_TESTS.test(code);
  };
  const file = units.flatMap((unit) => unit.sources).find((source) => isFile(source) && isSetUp(source));
  return file ? because('may-set-up', relativeName(file)) : undefined;
}

/** A helper that a test file requires can add a root hook too. */
export function tapRootHooks(recorder: Recorder): () => void {
  const suites = Object.entries(require.cache)
    .filter(([file]) => path.basename(packageFolder(file) ?? '') === 'mocha')
    .flatMap(
      ([, module]) => (module?.exports as { Suite?: { prototype: object } } | undefined)?.Suite?.prototype ?? [],
    );
  const onHook = (_args: unknown[], suite: unknown): void => {
    if ((suite as { root?: boolean }).root) recorder.together(because('root-hook'));
  };
  return releaseAll(
    [...new Set(suites)].flatMap((suite) =>
      ['beforeAll', 'beforeEach', 'afterAll', 'afterEach'].map((hook) => spy(suite, hook, onHook)),
    ),
  );
}
