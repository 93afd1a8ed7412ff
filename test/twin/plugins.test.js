// For each plugin, `affected:X` leaves what `X` does after every step of one story, and saves what the docs say.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { lineOf, linesIn } = require('../../dist/affected/plugins/lookup');
const { PLUGINS: TABLE } = require('../../dist/affected/plugins/table');
const ALIASES = require('../versions/package.json').devDependencies;
const { ROOT, projects } = require('../rig/project');
const { SEED, sliceOf } = require('../rig/seed');
const { Twins } = require('../rig/twins');
const { PLUGINS, gruntfileFor } = require('./plugins');

const packageOf = (title) => title.split(' ')[0];

/** The rows of the table in the docs: plugin, version, and what a save redoes. */
const DOCUMENTED = new Map(
  [
    ...fs
      .readFileSync(path.join(ROOT, 'docs/plugins.md'), 'utf8')
      .matchAll(/^\| (@?[a-z][^|]*) \| ([\d., -]+) \| ([^|]+) \|/gm),
  ].map(([, title, version, redoes]) => [title, { version, redoes }]),
);

describe(`twins of a plugin (seed ${SEED})`, function () {
  const project = projects({ from: __dirname });

  it('cover every release line of the table, here or under an alias, as the docs say', () => {
    const installed = (name) =>
      name in PLUGINS ? [require(`${__dirname}/node_modules/${name}/package.json`).version] : [];
    const aliased = (name) => Object.values(ALIASES).flatMap((spec) => spec.split(`npm:${name}@`)[1] ?? []);
    const listed = Object.entries(TABLE).filter(([, { lines }]) => lines);
    for (const [name, { lines }] of listed) {
      assert.deepEqual([...installed(name), ...aliased(name)].map(lineOf).sort(), linesIn(lines).sort(), name);
      assert.equal(DOCUMENTED.get(name)?.version, lines.replaceAll(' ', ', '), name);
    }
    const known = new Set([...listed.map(([name]) => name), ...Object.keys(PLUGINS)]);
    assert.deepEqual([...DOCUMENTED.keys()].sort(), [...known].sort());
  });

  sliceOf(Object.entries(PLUGINS), Number(process.env.PLUGINS ?? Infinity)).forEach(([title, plugin]) => {
    it(`agree for ${title}`, async () => {
      const { task, ext, source, broken, imports, setting, packages = [], narrows = 'folder' } = plugin;
      const both = (name, text) => ({ [`src/${name}.${ext}`]: text, [`place/${name}.${ext}`]: text });
      const put =
        (name, ...args) =>
        (p) =>
          p.write(both(name, source(...args)));
      const settings = (knob) => ({ 'knobs.json': String(knob), ...setting?.(knob) });
      const files = {
        'Gruntfile.js': gruntfileFor(packageOf(title), plugin),
        'package.json': '{ "name": "twin" }',
        ...settings(false),
        ...both('a', source(1, imports && '_p')),
        ...both('b', source(2)),
        ...both('c', source(3)),
        ...(imports && both('_p', source(4))),
      };
      const isKnown = TABLE[packageOf(title)] !== undefined;
      const twins = new Twins(project, files, task, {
        packages: [packageOf(title), ...packages],
        follow: true,
        // A plugin outside the table passes over a named settings file.
        functions: isKnown ? ['affected', 'narrowed'] : ['affected'],
        // The plain task rewrites every file in place in each build, and the narrowed one only those that are named.
        ignoreNarrowed: narrows === 'place' ? undefined : /^place/,
        // The watch makes another number of runs than the others.
        ignoreFollowed: plugin.neverSettles ? /^place/ : undefined,
        startsGrunt: plugin.neverSettles ? /place\/\w\.\w+ (?:changed|was)/ : plugin.startsGrunt,
      });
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
      // Only a plugin of the table may leave its process for the next run. A new one loads the Gruntfile.
      const isWarm = !twins.followOut.includes('LOADED');
      assert.equal(isWarm, isKnown && !plugin.isCold, twins.followOut);
      assert.ok(ran === 1 || ran === total, edited);
      if (isKnown && ran < total)
        assert.match(twins.narrowedOut, new RegExp(`^${task}:${narrows}: 1 (?:file$|of )`, 'm'));
      assert.equal(redoes, DOCUMENTED.get(title).redoes, edited);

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
