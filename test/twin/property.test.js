// After any edits, `affected:` leaves the outputs and the verdict of a full run. Each tool gets one seeded story.
const assert = require('node:assert/strict');
const fc = require('fast-check');
const { projects } = require('../rig/project');
const { PACKAGES, plans, siteFiles } = require('../rig/site');

const SEED = Number(process.env.SEED ?? 20261221);
const STEPS = Number(process.env.STEPS ?? 7);
const PARTS = ['_p', '_q', '_r'];
const ENTRIES = ['a', 'b', 'c', 'd', 'x'];
const EDITS = [
  'change',
  'change',
  'add',
  'delete',
  'rename',
  'rewire',
  'rewire',
  'break',
  'mend',
  'option',
  'spoil',
  'clean',
  'undo',
];

const lines = (...parts) => `${parts.flat().join('\n')}\n`;
const style = (folder, ext, use) => ({
  path: (name) => `${folder}/${name}.${ext}`,
  text: ({ uses, n, broken }) => lines(uses.map(use), `.n${n} { top: ${n}px; ${broken ? '' : '}'}`),
});
const TEXT = { path: (name) => `text/${name}.txt`, text: ({ n }) => `text ${n}` };
const SCRIPT = {
  path: (name) => `js/${name}.js`,
  text: ({ n, broken }) => lines(`var n = ${broken ? '' : n};`, n === 7 ? 'n == 1;' : ''),
};

const TOOLS = {
  less: { plugin: 'grunt-contrib-less', ...style('less', 'less', (name) => `@import "${name}";`) },
  sass: {
    plugin: 'grunt-sass',
    knobs: { sass: 'sass' },
    ...style('sass', 'scss', (name) => `@use "${name}" as m${name};`),
  },
  'sass (embedded)': {
    plugin: 'grunt-sass',
    knobs: { sass: 'sass-embedded' },
    ...style('sass', 'scss', (name) => `@use "${name}" as m${name};`),
  },
  pug: {
    plugin: 'grunt-contrib-pug',
    path: (name) => `pug/${name}.pug`,
    text: ({ uses, n, broken }) =>
      lines(
        uses.map((name) => `include ${name}.pug`),
        broken ? 'p(' : `div\n  p ${n}`,
      ),
  },
  concat: { plugin: 'grunt-contrib-concat', ...TEXT },
  stamp: { runsWhole: true, ...TEXT },
  copy: { plugin: 'grunt-contrib-copy', ...TEXT },
  compress: { plugin: 'grunt-contrib-compress', runsWhole: true, ...TEXT },
  jshint: { plugin: 'grunt-contrib-jshint', ...SCRIPT },
  JSHint: SCRIPT,
  Mocha: {
    path: (name) => (name.startsWith('_') ? `js/${name}.js` : `test/${name}.${name < 'c' ? 'js' : 'mjs'}`),
    text({ uses, n, broken }, name) {
      const use = (part) => (name < 'c' ? `require("../js/${part}.js");` : `import "../js/${part}.js";`);
      return lines(
        uses.filter((part) => part.startsWith('_')).map(use),
        broken ? 'throw new Error("broken");' : '',
        name.startsWith('_') ? `// ${n}` : `it("t${n}", () => {});`,
      );
    },
  },
};

/** A tar file holds times, and lists its files in no fixed order. */
function withoutTimes(snapshot) {
  return snapshot['all.tar'] ? snapshot['all.tar'].match(/\w+\.txt|text \d+/g).sort() : snapshot;
}

/** Each way to run `affected:` gives a function that builds the project once. */
const WAYS = {
  'on the command line': (p, task) => () => p.grunt(`affected:${task}`),
  async 'in a watch'(p) {
    const watch = await p.watch();
    let builds = 0;
    return async () => {
      p.write('go.tmp', String(++builds));
      p.rename('go.tmp', 'go');
      const out = await watch.until(/watch:go (passed|failed)/);
      return { out, code: out.endsWith('passed') ? 0 : 1 };
    };
  },
};

const CASES = [
  ...Object.keys(TOOLS).map((title) => ({ title, way: 'on the command line' })),
  ...['less', 'concat', 'copy', 'JSHint', 'Mocha'].map((title) => ({ title, way: 'in a watch', spawn: true })),
  ...['less', 'JSHint'].map((title) => ({ title, way: 'in a watch', spawn: false })),
];

describe('affected: equals a full run', () => {
  const project = projects({ packages: PACKAGES });

  CASES.forEach(({ title, way, spawn }, index) =>
    it(`for ${title}, ${way}${spawn === undefined ? '' : ` with spawn: ${spawn}`}`, async () => {
      const tool = TOOLS[title];
      const [task] = title.split(' ');
      const knobs = { ...tool.knobs, tight: false, spawn, watched: `affected:${task}` };
      const twins = [0, 1].map(() =>
        project({ ...siteFiles(tool.plugin ? [tool.plugin] : [], knobs), '.jshintrc': '{ "expr": true }' }),
      );
      const model = new Map();
      let counter = 0;
      const past = new Map();
      const put = (name, file) => {
        if (model.has(name)) past.set(name, model.get(name));
        model.set(name, file);
        twins.forEach((p) => p.write(tool.path(name), tool.text(file, name)));
      };
      const drop = (name) => {
        model.delete(name);
        twins.forEach((p) => p.remove(tool.path(name)));
      };
      const mend = () =>
        [...model].forEach(([name, file]) => {
          const uses = file.uses.filter((used) => model.has(used));
          if (file.broken || uses.length < file.uses.length || (knobs.tight && file.n === 7))
            put(name, { n: ++counter, uses });
        });
      // A file may use only those before it in this order, so there are no cycles. Entries may use entries.
      const order = [...PARTS, ...ENTRIES];
      const usesFor = (name, bits) =>
        order.slice(0, order.indexOf(name)).filter((used, bit) => model.has(used) && (bits >> bit) & 1);
      const apply = ([edit, pick, bits]) => {
        const name = [...model.keys()][pick % model.size];
        const free = order.find((each) => !model.has(each));
        const file = model.get(name);
        ({
          change: () => put(name, { ...file, n: ++counter }),
          add: () => free && put(free, { n: ++counter, uses: usesFor(free, bits) }),
          delete: () => model.size > 4 && drop(name),
          rename: () => free && (drop(name), put(free, { ...file, uses: usesFor(free, bits) })),
          rewire: () => put(name, { ...file, uses: usesFor(name, bits) }),
          break: () => put(name, { ...file, broken: true }),
          mend,
          option() {
            knobs.tight = !knobs.tight;
            twins.forEach((p) =>
              p.write({
                'knobs.json': JSON.stringify(knobs),
                '.jshintrc': JSON.stringify({ expr: true, eqeqeq: knobs.tight }),
              }),
            );
          },
          clean: () => twins.forEach((p) => p.remove('out')),
          undo: () => [...past].filter(([each]) => model.has(each)).forEach((entry) => put(...entry)),
          move: () => spawn === undefined && twins[0].move(),
          spoil() {
            const outputs = Object.keys(twins[0].snapshot('out'));
            if (outputs.length > 0) twins.forEach((p) => p.remove(`out/${outputs[pick % outputs.length]}`));
          },
        })[edit]();
      };
      for (const [name, bits] of Object.entries({ _p: 0, _q: 1, _r: 0, a: 2, b: 4, c: 1, d: 0 }))
        put(name, { n: ++counter, uses: usesFor(name, bits) });

      const edit = fc.tuple(fc.constantFrom(...EDITS), fc.nat(99), fc.nat(127));
      const story = fc.sample(fc.array(edit, { minLength: 1, maxLength: 2 }), {
        seed: SEED + index,
        numRuns: STEPS,
        unbiased: true,
      });
      const build = await WAYS[way](twins[0], task);
      const log = [];
      for (const edits of [
        [],
        ...story,
        [['mend', 0, 0]],
        [['change', 3, 0]],
        [
          ['clean', 0, 0],
          ['move', 0, 0],
        ],
      ]) {
        // Most of a story should be spent on a project that builds.
        if (log.at(-1)?.failed && log.at(-2)?.failed) mend();
        edits.forEach(apply);
        const [narrow, full] = await Promise.all([build(), twins[1].grunt(task)]);
        log.push({ edits, plan: plans(narrow.out), failed: full.code !== 0 });
        const context = `seed ${SEED}\n${log.map((entry) => JSON.stringify(entry)).join('\n')}\n${narrow.out}`;
        assert.equal(narrow.code, spawn === undefined ? full.code : Math.sign(full.code), context);
        assert.deepEqual(twins[0].snapshot('text'), twins[1].snapshot('text'), context);
        const built = twins[0].snapshot('out');
        if (full.code === 0) {
          assert.deepEqual(withoutTimes(built), withoutTimes(twins[1].snapshot('out')), context);
        } else {
          // A failed run stops at no fixed point, so the twins may hold different outputs of files that are then deleted.
          twins[1].remove('out');
          for (const [name, text] of Object.entries(built)) twins[1].write(`out/${name}`, text);
        }
      }
      const savedWork = log.some(({ plan }) => /: (\d+) of (?!\1 )/.test(plan.join()));
      assert.ok(savedWork || tool.runsWhole, `It never skipped anything:\n${JSON.stringify(log)}`);
    }),
  );
});
