// A short twin story for each older release line in the table of plugins. Each is installed under an alias.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { lineOf } = require('../../dist/affected/plugins/lookup');
const { projects } = require('../rig/project');
const { SEED, sliceOf } = require('../rig/seed');
const { Twins } = require('../rig/twins');
const { PLUGINS, gruntfileFor } = require('../twin/plugins');
const { devDependencies } = require('./package.json');

const MODULES = path.join(__dirname, 'node_modules');
const processing = {
  ...PLUGINS['@lodder/grunt-postcss'],
  imports: false,
  setting: undefined,
  config: ({ each }) => ({
    options: { map: true, processors: [(css) => void css.append({ selector: 'z' })] },
    ...each(),
  }),
};

/** Where an older line, or a plugin under an older name, is set up otherwise than the newest. */
const SETUPS = {
  'grunt-postcss': () => processing,
  '@lodder/grunt-postcss': () => processing,
  // The first two lines need a function of the Lodash in Grunt 0.4.
  'grunt-contrib-compress': () => ({
    config: ({ each }) => (
      (require('grunt').util._.include = (list, item) => list.includes(item)),
      { options: { mode: 'gzip' }, ...each('.gz') }
    ),
  }),
  'grunt-autoprefixer': () => ({
    ...processing,
    task: 'autoprefixer',
    config: ({ each }) => ({ options: { map: true }, ...each() }),
  }),
  'grunt-dart-sass': () => ({ ...PLUGINS['grunt-sass'], task: 'dart-sass', config: ({ each }) => each('.css') }),
  'grunt-contrib-uglify-es': () => PLUGINS['grunt-contrib-uglify'],
  'grunt-babel': () => ({ setting: undefined }),
  'grunt-banner': () => ({
    config: () => ({ place: { options: { banner: '/* b */' }, files: { src: 'place/*.js' } } }),
  }),
  'grunt-rollup': () => ({ config: ({ each }) => ({ options: { format: 'cjs' }, folder: each().folder }) }),
  'grunt-rtlcss': () => ({ config: ({ each }) => each() }),
  'grunt-eslint': (line) => ({
    source: (n) => `console.log(${n});\n`,
    setting: () =>
      line >= 25
        ? { 'eslint.config.js': 'module.exports = [{}];' }
        : { '.eslintrc': '{ "root": true, "rules": { "no-console": 0, "no-undef": 0, "strict": 0 } }' },
    config: () => ({ folder: ['src/*.js'] }),
  }),
  'grunt-stylelint': (line) => ({
    setting: () => ({ '.stylelintrc': '{ "rules": { "block-no-empty": true } }' }),
    config: () => ({ folder: ['src/*.css'] }),
    peers: {
      stylelint: `stylelint-${{ 0.11: 10, 0.12: 11, 0.13: 12, 0.14: 13, 0.15: 13, 0.16: 13, 0.17: 14, 0.18: 14, 0.19: 15, '0.20': 16 }[line] ?? 9}`,
    },
  }),
};

/** The plugin is copied, so that it finds the project's own peers first, and the other packages above the project. */
function install(p, name, alias, peers = {}) {
  const [from, nested] = [path.join(MODULES, alias), path.join(MODULES, alias, 'node_modules')];
  fs.cpSync(from, p.path(`node_modules/${name}`), { recursive: true, filter: (file) => file !== nested });
  if (fs.existsSync(nested)) p.link(`node_modules/${name}/node_modules`, nested);
  for (const [peer, installedAs] of Object.entries(peers))
    p.link(`node_modules/${peer}`, path.join(MODULES, installedAs));
  p.link('../node_modules', MODULES);
}

describe(`an older release line (seed ${SEED})`, () => {
  // Old versions of ESLint list every folder above the project, and other programs keep changing /tmp.
  const project = projects({ from: __dirname, under: fs.existsSync('/var/tmp') ? '/var/tmp' : undefined });

  const lines = Object.entries(devDependencies).flatMap(([alias, spec]) => {
    const [, name, version] = /^npm:(.*grunt.*)@(.*)$/.exec(spec) ?? [];
    return name ? [{ alias, name, version }] : [];
  });

  sliceOf(lines, Number(process.env.RELEASE_LINES ?? Infinity)).forEach(({ alias, name, version }) => {
    it(`agrees for ${name} ${lineOf(version)}`, async () => {
      const plugin = { ...PLUGINS[name], ...SETUPS[name]?.(lineOf(version)) };
      const { task, ext, source, imports, setting, peers, narrows = 'folder' } = plugin;
      const both = (file, text) => ({ [`src/${file}.${ext}`]: text, [`place/${file}.${ext}`]: text });
      const sources = (n) => ({
        ...both('a', source(1, imports && '_p')),
        ...both('b', source(n)),
        ...both('c', source(3)),
      });
      const files = {
        'Gruntfile.js': gruntfileFor(name, plugin),
        'package.json': '{}',
        'knobs.json': 'false',
        ...setting?.(false),
      };
      const twins = new Twins(project, { ...files, ...sources(2), ...(imports && both('_p', source(4))) }, task);
      for (const p of twins.all) install(p, name, alias, peers);
      const onlyOne = new RegExp(`^${task}:${narrows}: 1 of 3 `, 'm');

      await twins.step('first');
      // A step in place meets its own output the second time.
      const edit = narrows === 'place' ? sources(5) : both('b', source(5));
      assert.match(await twins.step('edit', (p) => p.write(edit)), onlyOne);
      if (imports) assert.match(await twins.step('edit an include', (p) => p.write(both('_p', source(6)))), onlyOne);
    });
  });
});
