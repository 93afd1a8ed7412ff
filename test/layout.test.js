const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { ROOT } = require('./rig/project');

describe('the source', () => {
  const src = path.join(ROOT, 'src');
  const files = fs.readdirSync(src, { recursive: true }).filter((name) => name.endsWith('.ts'));
  /** What a file imports for its values. Types leave no import behind. */
  const importsOf = (file) =>
    [...fs.readFileSync(path.join(src, file), 'utf8').matchAll(/^import (?!type )[^;]*?'(\.[^']*)';/gm)].map(
      ([, name]) => `${path.join(path.dirname(file), name)}.ts`,
    );

  it("imports only down the architecture's table", () => {
    const page = fs.readFileSync(path.join(ROOT, 'docs/architecture.md'), 'utf8');
    const rows = page
      .split('## Folders')[1]
      .split('## Tests')[0]
      .match(/^\| `[^|]*/gm);
    const rankOf = (file) => rows.findIndex((row) => row.includes(`\`${file.split(path.sep)[0]}`));
    const upward = files.flatMap((file) =>
      importsOf(file).flatMap((other) => (rankOf(other) < rankOf(file) ? `${file} -> ${other}` : [])),
    );
    assert.deepEqual(upward, []);
  });

  it('has no cycle of imports', () => {
    const done = new Set();
    const visit = (file, trail) => {
      assert.ok(!trail.includes(file), [...trail, file].join(' -> '));
      if (!done.has(file)) for (const other of importsOf(file)) visit(other, [...trail, file]);
      done.add(file);
    };
    for (const file of files) visit(file, []);
  });
});
