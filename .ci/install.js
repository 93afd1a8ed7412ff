// Installs from the lock file when node_modules lacks something that it lists. Needs only Node and npm.
// The arguments are folders with lock files of their own.
const { execSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

function isInstalled(root, [folder, locked]) {
  if (folder === '' || locked.optional) return true;
  const manifest = path.join(root, folder, 'package.json');
  return fs.existsSync(manifest) && JSON.parse(fs.readFileSync(manifest, 'utf8')).version === locked.version;
}

for (const folder of process.argv.length > 2 ? process.argv.slice(2) : ['']) {
  const root = path.join(__dirname, '..', folder);
  const { packages } = require(path.join(root, 'package-lock.json'));
  if (!Object.entries(packages).every((entry) => isInstalled(root, entry)))
    execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund', { cwd: root, stdio: 'inherit' });
}
