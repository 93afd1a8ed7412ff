// Installs from the lock file when node_modules lacks something that it lists. Needs only Node and npm.
// The argument is a folder with a lock file of its own.
const { execSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..', process.argv[2] ?? '');

function isInstalled([folder, locked]) {
  if (folder === '' || locked.optional) return true;
  const manifest = path.join(root, folder, 'package.json');
  return fs.existsSync(manifest) && JSON.parse(fs.readFileSync(manifest, 'utf8')).version === locked.version;
}

if (!Object.entries(require(path.join(root, 'package-lock.json')).packages).every(isInstalled)) {
  execSync('npm ci --include=dev --ignore-scripts', { cwd: root, stdio: 'inherit' });
}
