// Installs from the lock file when node_modules lacks something that it lists. Needs only Node and npm.
const { execSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..');

function isInstalled([folder, locked]) {
  if (folder === '' || locked.optional) return true;
  const manifest = path.join(root, folder, 'package.json');
  return fs.existsSync(manifest) && JSON.parse(fs.readFileSync(manifest, 'utf8')).version === locked.version;
}

if (!Object.entries(require('../package-lock.json').packages).every(isInstalled)) {
  execSync('npm ci --include=dev --ignore-scripts', { cwd: root, stdio: 'inherit' });
}
