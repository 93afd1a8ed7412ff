// For each plugin, `affected:X` leaves what `X` does after every step of one story, and saves what the docs say.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { TRAITS } = require('../../dist/affected/plugins/table');
const { ROOT, projects } = require('../rig/project');
const { Twins } = require('../rig/twins');
const PLUGINS = require('./plugins');

const packageOf = (title) => title.split(' ')[0];

/** The rows of the table in the docs: plugin, version, and what a save redoes. */
const DOCUMENTED = new Map(
  [
    ...fs
      .readFileSync(path.join(ROOT, 'docs/plugins.md'), 'utf8')
      .matchAll(/^\| (@?[a-z][^|]*) \| ([\d.]+) \| ([^|]+) \|/gm),
  ].map(([, title, version, redoes]) => [title, { version, redoes }]),
);

function gruntfileFor(title, { task, ext, config }) {
  return `module.exports = (grunt) => {
    grunt.loadNpmTasks('${packageOf(title)}');
    const from = (cwd, dest, ext) => ({ expand: true, cwd, src: '[a-z].${ext}', dest, ...(ext && { ext }) });
    const each = (ext) => ({ folder: from('src', 'out', ext), place: from('place', 'place', ext) });
    grunt.initConfig({ '${task}': (${config})({ each, knob: grunt.file.readJSON('knobs.json') }) });
  };`;
}

describe('twins of a plugin', function () {
  const project = projects({ from: __dirname });

  it('cover every plugin that the traits or the docs name', () => {
    const proved = Object.keys(TRAITS).filter((name) => TRAITS[name].version);
    assert.deepEqual(
      proved.filter((name) => !(name in PLUGINS)),
      [],
    );
    assert.deepEqual([...DOCUMENTED.keys()].sort(), Object.keys(PLUGINS).sort());
  });

  Object.entries(PLUGINS).forEach(([title, plugin], index) => {
    it(`agree for ${title}`, async () => {
      const { task, ext, source, broken, imports, setting, packages = [], narrows = 'folder' } = plugin;
      const both = (name, text) => ({ [`src/${name}.${ext}`]: text, [`place/${name}.${ext}`]: text });
      const put =
        (name, ...args) =>
        (p) =>
          p.write(both(name, source(...args)));
      const settings = (knob) => ({ 'knobs.json': String(knob), ...setting?.(knob) });
      const files = {
        'Gruntfile.js': gruntfileFor(title, plugin),
        'package.json': '{ "name": "twin" }',
        ...settings(false),
        ...both('a', source(1, imports && '_p')),
        ...both('b', source(2)),
        ...both('c', source(3)),
        ...(imports && both('_p', source(4))),
      };
      const spawn = plugin.spawn ?? (index + Number(process.env.FLIP_SPAWN ?? 0)) % 2 === 0;
      const twins = new Twins(project, files, task, { packages: [packageOf(title), ...packages], spawn });
      const countsIn = (lines) =>
        new RegExp(`^${task}(?::${narrows})?: (\\d+) of (\\d+) `, 'm').exec(lines).slice(1).map(Number);
      const expectRuns = (lines, most) => assert.ok(countsIn(lines)[0] <= most, lines);

      await twins.step('first');
      // A step in place meets its own output the second time, and grunt-sync looks at its outputs.
      if (narrows === 'place' || title === 'grunt-sync') await twins.step('again');
      expectRuns(await twins.step('unchanged'), 0);
      const edited = await twins.step('edit', put('a', 5, imports && '_p'));
      const [ran, total] = countsIn(edited);
      const redoes = ran === total ? 'the whole target' : imports ? 'the entries that use the file' : 'that file';
      assert.ok(ran === 1 || ran === total, edited);
      const { version } = require(`${__dirname}/node_modules/${packageOf(title)}/package.json`);
      assert.deepEqual({ version: /^(?:0\.)?\d+/.exec(version)[0], redoes }, DOCUMENTED.get(title), edited);

      if (imports) expectRuns(await twins.step('change an include', put('_p', 6)), ran);
      await twins.step('add one, delete one', (p) => {
        put('d', 7)(p);
        Object.keys(both('c')).forEach((name) => p.remove(name));
      });
      if (broken) await twins.step('break', (p) => p.write(`src/a.${ext}`, broken), { fails: true });
      await twins.step('mend, and change a setting', (p) => (put('a', 8)(p), p.write(settings(true))));
      await twins.step('undo the setting', (p) => p.write(settings(false)));
      await twins.stopWatching();
      const moved = await twins.step('clean, and move', (p) => (p.remove('out'), p.move()));
      if (narrows === 'folder' && !plugin.isNotKept) expectRuns(moved, 0);
    });
  });
});
