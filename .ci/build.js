// Compiles src/ into an empty dist/, so that a deleted source is never shipped.
// It is also the `prepare` script, which npm runs for `npm pack` and for an install from a git URL.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..');

fs.rmSync(path.join(root, 'dist'), { recursive: true, force: true });
process.exitCode =
  spawnSync(process.execPath, [require.resolve('typescript/bin/tsc')], { cwd: root, stdio: 'inherit' }).status ?? 1;
if (process.exitCode === 0) fs.chmodSync(path.join(root, require('../package.json').bin['grunt-simplebuild']), 0o755);
