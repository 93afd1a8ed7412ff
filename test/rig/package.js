// The package as users get it: packed, and installed from the tarball.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { examplesOf } = require('./examples');
const { Project, ROOT } = require('./project');

const NPM_INSTALL = ['install', '--prefer-offline', '--no-audit', '--no-fund'];

async function succeeds(project, file, args, options) {
  const { code, out } = await project.start(file, args, options).ended;
  assert.equal(code, 0, out);
  return out;
}

/** A copy of this repository, without what is installed in it. */
function copyOfRepository() {
  const copy = new Project({}, { packages: null });
  fs.cpSync(ROOT, copy.root, {
    recursive: true,
    filter: (file) => !['node_modules', '.git'].includes(path.basename(file)),
  });
  return copy;
}

/** To be called in a `describe`. The result has `tarball`, and `shipped` for its files, once the tests begin. */
function packed() {
  const result = {};
  before(async () => {
    // A copy without scripts: packing would otherwise rebuild dist/ under the other tests.
    const source = (result.source = copyOfRepository());
    source.write('package.json', JSON.stringify({ ...require('../../package.json'), scripts: {} }));
    const [report] = Object.values(JSON.parse(await succeeds(source, 'npm', ['pack', '--json', '--silent'])));
    Object.assign(result, { tarball: source.path(report.filename), shipped: report.files.map((file) => file.path) });
  });
  after(() => result.source.dispose());
  return result;
}

/** The files of a project with the README's Gruntfile. `versions` overrules the packages that this repository has. */
function readmeApp(tarball, versions = {}) {
  const own = ['grunt', 'jshint', 'mocha'].map((name) => [name, require(`${name}/package.json`).version]);
  const devDependencies = { 'grunt-simplebuild': `file:${tarball}`, ...Object.fromEntries(own), ...versions };
  return {
    'package.json': JSON.stringify({ name: 'app', devDependencies }),
    ...examplesOf('README.md'),
    'lib/greet.js': 'exports.word = "hello";',
    'test/greet.js': 'it("greets", () => require("assert").ok(require("../lib/greet").word));',
    'test/other.js': 'it("stands alone", () => {});',
  };
}

module.exports = { NPM_INSTALL, copyOfRepository, packed, readmeApp, succeeds };
