// Installs the plugins of the published projects that are to be played.
const { execFileSync } = require('node:child_process');
const { CHOSEN } = require('./projects');

const folders = CHOSEN.map((name) => `test/real/${name}`);
execFileSync(process.execPath, [require.resolve('../../.ci/install.js'), ...folders], { stdio: 'inherit' });
