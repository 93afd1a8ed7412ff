const assert = require('node:assert/strict');
const { ESLint } = require('eslint');
const { ROOT } = require('./rig/project');

describe("ESLint's rules for the source", () => {
  for (const [what, filePath, from, rule] of [
    ['an import that points up the table of folders', 'src/text/suggest.ts', '../files/digest', 'no-restricted-paths'],
    ['a cycle', 'src/files/stamp.ts', './state', 'no-cycle'],
  ]) {
    it(`refuse ${what}`, async () => {
      const [{ messages }] = await new ESLint({ cwd: ROOT }).lintText(
        `import * as all from '${from}';\nexport { all };\n`,
        { filePath },
      );
      assert.deepEqual(
        messages.map(({ ruleId }) => ruleId),
        [`import-x/${rule}`],
      );
    });
  }
});
