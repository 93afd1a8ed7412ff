// Under Yarn 4's Plug'n'Play there is no node_modules, and packages lie in zip files.
const assert = require('node:assert/strict');
const { execSync } = require('node:child_process');
const { packed, succeeds } = require('../rig/package');
const { projects } = require('../rig/project');
const { memoryServers } = require('../rig/servers');
const { gruntfileWith } = require('../rig/stories');

const YARN = require.resolve('@yarnpkg/cli-dist/bin/yarn.js');

describe("Yarn's Plug'n'Play", function () {
  this.timeout(600_000);
  const project = projects({ packages: null });
  const memoryServer = memoryServers();
  const pack = packed();

  it('skips a Node child, and uses the remote cache and --watch', async () => {
    const devDependencies = {
      grunt: '1',
      'grunt-contrib-concat': '2',
      semver: '7',
      'grunt-simplebuild': `file:${pack.tarball}`,
    };
    const body = `require('grunt-contrib-concat/tasks/concat')(grunt);
      grunt.initConfig({ concat: { x: { src: 'made', dest: 'out' } } });
      grunt.registerTask('make', () => void run('semver 1.0.0 && node make.mjs'));
      grunt.registerTask('default', ['make', 'concat']);`;
    const p = project({
      'package.json': JSON.stringify({ name: 'app', devDependencies }),
      'yarn.lock': '',
      'Gruntfile.js': gruntfileWith(body, []),
      'make.mjs': `import fs from 'fs'; import 'semver'; import { ending } from './ending.mjs';
        fs.writeFileSync('made', fs.readFileSync('source') + ending);`,
      'ending.mjs': "export const ending = '';",
      source: 'one',
    });
    const env = {
      YARN_NPM_REGISTRY_SERVER: execSync('npm config get registry', { encoding: 'utf8' }).trim().replace(/\/$/, ''),
      YARN_GLOBAL_FOLDER: p.path('../yarn'),
      YARN_ENABLE_TELEMETRY: '0',
      YARN_ENABLE_IMMUTABLE_INSTALLS: '0',
      YARN_NPM_MINIMAL_AGE_GATE: '0',
    };
    const yarn = (...args) => succeeds(p, process.execPath, [YARN, ...args], { env });
    await yarn('install');
    assert.ok(p.exists('.pnp.cjs') && p.exists('.pnp.loader.mjs'));

    const { flags, objects } = await memoryServer();
    assert.doesNotMatch(await yarn('grunt-simplebuild', ...flags, '--affected.remoteWrite'), /Note: /);
    assert.notEqual(objects.size, 0);
    assert.match(await yarn('grunt-simplebuild'), /make: 0 of 1[^]*concat:x: 0 of 1/);
    p.write('.pnp.loader.mjs', `${p.read('.pnp.loader.mjs')}\n`);
    assert.match(await yarn('grunt-simplebuild'), /make: 1 of 1/);
    // Only the loader's own thread reads this file.
    p.write('ending.mjs', "export const ending = '!';");
    assert.match(await yarn('grunt-simplebuild'), /make: 1 of 1 \(ending\.mjs changed\)/);
    p.write('source', 'two');
    await yarn('grunt-simplebuild');
    assert.equal(p.read('out'), 'two!');

    const watch = p.start(process.execPath, [YARN, 'grunt-simplebuild', '--watch'], { env });
    await watch.round();
    p.write('source', 'three');
    await watch.round();
    assert.equal(p.read('out'), 'three!');
  });
});
