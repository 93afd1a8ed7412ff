// The watch, and single tasks, beside grunt-contrib-watch and grunt-newer.
const { commands, footprint, latency, startUps } = require('./measure');
const { scripts, styles } = require('./projects');
const { faster, idle, within } = require('./rows');

const OURS = '--load=grunt-simplebuild';
const OUR_JSHINT = '--load=grunt-simplebuild/jshint';
const CONTRIB = '--load=grunt-contrib-watch';

module.exports = {
  async start(make) {
    const p = make(scripts(20));
    faster(
      'Save to task start, `spawn: false`',
      await latency(p, [OURS, '--no-spawn']),
      await latency(p, [CONTRIB, '--no-spawn']),
    );
    const plugins = ',grunt-contrib-jshint,grunt-contrib-less';
    faster('Save to task start, spawned', await latency(p, [OURS + plugins]), await latency(p, [CONTRIB + plugins]));
  },

  async verdict(make) {
    const p = make(scripts(2000));
    const peer = [`${CONTRIB},grunt-newer,grunt-contrib-jshint`, '--work=newer:jshint'];
    await p.passes([...peer, 'newer:jshint']);
    const [inProcess, spawned] = [await latency(p, [...peer, '--no-spawn']), await latency(p, peer)];
    faster(
      "Save to JSHint's verdict, 1 of 2,000 files, `{ task, files }`; peer with `spawn: false`",
      await latency(p, [OUR_JSHINT, '--work=narrowed']),
      inProcess,
    );
    await p.passes([OUR_JSHINT, 'affected:JSHint']);
    faster(
      'The same with `affected:`, both with `spawn: false`',
      await latency(p, [OUR_JSHINT, '--work=affected:JSHint', '--no-spawn']),
      inProcess,
    );
    faster(
      'The same with `affected:`, both spawned',
      await latency(p, [OUR_JSHINT, '--work=affected:JSHint']),
      spawned,
    );
  },

  async large(make) {
    const p = make(scripts(10_000));
    const argLists = [OURS, CONTRIB].map((load) => [load, '--no-spawn']);
    faster('Start to first save noticed, 10,000 files', ...(await startUps(p, argLists, 7)));
    const [ours, peer] = [await footprint(p, argLists[0], 20), await footprint(p, argLists[1], 5)];
    within('Memory there, all processes', ours.memory, peer.memory, 'MB');
    idle('Idle CPU there', ours.cpu, peer.cpu);
  },

  async unchanged(make) {
    const p = make(scripts(2000));
    const unchanged = [
      [`${OURS},grunt-contrib-jshint`, 'affected:jshint'],
      ['--load=grunt-newer,grunt-contrib-jshint', 'newer:jshint'],
    ];
    await commands(p, unchanged, { rounds: 1 });
    within(
      '`affected:jshint`, nothing changed, 2,000 files; peer grunt-newer',
      ...(await commands(p, unchanged, { rounds: 9 })),
    );
  },

  async jshint(make) {
    const argLists = [
      [OUR_JSHINT, 'JSHint'],
      ['--load=grunt-contrib-jshint', 'jshint'],
      ['--load=simplebuild-jshint', 'checkFiles'],
    ];
    for (const steps of [5, 20]) {
      const [ours, contrib, published] = await commands(make(scripts(2000, steps)), argLists, { rounds: 7 });
      faster(`Full \`grunt JSHint\`, 2,000 files of ${steps * 8} lines; peer grunt-contrib-jshint`, ours, contrib);
      faster('The same; peer simplebuild-jshint', ours, published);
    }
  },

  async less(make) {
    const p = make(styles(200));
    const before = () => ['out', 'node_modules/.cache'].forEach((name) => p.remove(name));
    const times = await commands(
      p,
      [
        [`${OURS},grunt-contrib-less`, 'affected:less'],
        ['--load=grunt-contrib-less', 'less'],
      ],
      { rounds: 7, before },
    );
    within('First `affected:less`, 200 entries; peer plain `grunt less`', ...times);
  },

  async load(make) {
    within(
      'Loading the plugin for another task; peer Grunt without it',
      ...(await commands(make(scripts(0)), [[OURS, 'mark'], ['mark']], { rounds: 31 })),
    );
  },

  async growth(make) {
    const results = [];
    for (const amount of [100_000, 10_000]) {
      const p = make(scripts(amount));
      const narrowed = await latency(p, [OUR_JSHINT, '--work=narrowed'], 15);
      const { startUp, memory } = await footprint(p, [OURS, '--no-spawn'], 0);
      // Linting is not what is measured, and all of it once would take minutes.
      p.write('.jshintignore', 'src/d[1-9]*');
      p.edit('Gruntfile.js', ', options: {} }', ' }');
      await p.passes([OUR_JSHINT, 'affected:JSHint']);
      const affected = await latency(p, [OUR_JSHINT, '--work=affected:JSHint', '--no-spawn', '--begin'], 15);
      const spawned = await latency(p, [OUR_JSHINT, '--work=affected:JSHint', '--begin'], 15);
      results.push({ narrowed, affected, spawned, startUp, memory });
    }
    const [large, small] = results;
    within('Save to verdict, `{ task, files }`, 100,000 files; peer is 10,000', large.narrowed, small.narrowed);
    within('The same with `affected:`, `spawn: false`', large.affected, small.affected);
    within('The same with `affected:`, spawned', large.spawned, small.spawned);
    within('Start-up there', large.startUp, small.startUp);
    within('Memory there', large.memory, small.memory, 'MB');
  },
};
