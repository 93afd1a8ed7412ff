const assert = require('node:assert/strict');
const { ESLint } = require('eslint');
const { ROOT } = require('./rig/project');

describe("ESLint's rule for the source", () => {
  const FORMS = {
    'an import': (from) => `import * as all from '${from}';\nexport { all };\n`,
    'a type import': (from) => `export type { Some } from '${from}';\n`,
    'a type that names a module': (from) => `export type All = typeof import('${from}');\n`,
    'a require in a function': (from) => `export const all = (): unknown => require('${from}');\n`,
  };
  const lint = async (text, filePath) =>
    (await new ESLint({ cwd: ROOT }).lintText(text, { filePath }))[0].messages.map(({ message }) => message).join();

  for (const [form, write] of Object.entries(FORMS)) {
    it(`refuses ${form} that points up, in a nested folder too, or makes a cycle`, async () => {
      assert.match(await lint(write('../files/digest'), 'src/text/suggest.ts'), /^files\/digest\.ts is higher up/);
      assert.match(await lint(write('../run/execute'), 'src/affected/plan/plan.ts'), /is higher up/);
      assert.match(await lint(write('./state'), 'src/files/stamp.ts'), /leads back here/);
      assert.equal(await lint(write('../text/words'), 'src/files/stamp.ts'), '');
    });
  }

  it('refuses an export that can be changed, but in a tap', async () => {
    for (const text of [
      'const a = { b: 1 }',
      'const a: number[] = []',
      'const a = new Map()',
      'const a = {} as object',
    ]) {
      assert.match(await lint(`export ${text};\n`, 'src/text/words.ts'), /can be changed/, text);
      assert.equal(await lint(`export ${text};\n`, 'src/trace/events.ts'), '');
    }
    assert.match(await lint('export let a = 1;\na++;\n', 'src/text/words.ts'), /can be changed/);
    for (const text of ['a = { b: 1 } as const', 'a: readonly number[] = []', 'a: ReadonlySet<1> = new Set()'])
      assert.equal(await lint(`export const ${text};\n`, 'src/text/words.ts'), '');
  });

  it('refuses a folder that the table lacks', async () => {
    assert.match(await lint('export const a = 1;\n', 'src/cache/new/a.ts'), /^Add the folder of cache\/new\/a\.ts/);
  });
});
