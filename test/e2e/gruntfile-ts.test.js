const assert = require('node:assert/strict');
const { examplesOf } = require('../rig/examples');
const { projects } = require('../rig/project');

describe("the docs' Gruntfile, with no loader installed", () => {
  const project = projects({ packages: ['jshint'] });
  const text = examplesOf('docs/bridge.md')['Gruntfile.ts'];
  const asCommonJs = text
    .replace(/import gruntify from (.*);/, 'const gruntify = require($1);')
    .replace(/export \{.*/, 'module.exports = build;');

  for (const [name, type, code] of [
    ['Gruntfile.ts', 'module', text],
    ['Gruntfile.ts', 'commonjs', asCommonJs],
    ['Gruntfile.js', 'module', text.replace(/import type.*|: (?:JSHintOptions|WatchConfig|Grunt|void)/g, '')],
  ]) {
    it(`works as ${name} in a project of type ${type}, under grunt, its watch and the command`, async function () {
      if (name.endsWith('.ts') && !process.features.typescript) this.skip();
      const p = project({ [name]: code, 'package.json': JSON.stringify({ type }), 'lib/a.js': 'var a;' });
      assert.match(await p.builds(), /JSHint: 1 of 1/);
      const watch = await p.watch(['default', 'watch']);
      p.write('lib/a.js', 'var a = ;');
      assert.match(await watch.round(), /lib\/a\.js:1/);
    });
  }
});
