// Published projects through the command, with no edit of their Gruntfiles, beside plain Grunt.
const path = require('node:path');
const { PROJECTS, append, createIn } = require('../real/projects');
const { Project, ROOT } = require('../rig/project');
const { costOf, median, reactions } = require('./measure');
const { print } = require('./rows');

const ROUNDS = 3;

/** Plain Grunt's CPU time, and our share of it for a first build, an unchanged one and an edit. Then that of a save. */
async function measure(make, name, { tasks, flags = [], edits, moreBuilds = 0 }) {
  const [[file, text]] = Object.values(edits);
  const args = [...tasks, ...flags];
  const create = () => {
    const p = make(new Project({}, { from: path.join(ROOT, 'test/real', name) }));
    createIn(p, name);
    return p;
  };
  const rounds = [];
  let ours;
  for (let round = 0; round < ROUNDS; round++) {
    const plain = create();
    ours = create();
    const [build, buildPlainly] = [() => ours.builds(args), () => plain.passes(args)];
    // Some old plugins call functions that a new Node has dropped.
    const plainFirst = await costOf(buildPlainly).catch(() => undefined);
    if (!plainFirst) return undefined;
    const first = await costOf(build);
    // A step that searches what a later one writes settles in the second build.
    for (let count = 0; count <= moreBuilds; count++) await build();
    const unchanged = await costOf(build);
    [ours, plain].forEach(append(file, text(0)));
    const [edit, again] = [await costOf(build), await costOf(buildPlainly)];
    rounds.push([again.time, again.cpu, first.cpu / plainFirst.cpu, unchanged.cpu / again.cpu, edit.cpu / again.cpu]);
  }
  const [time, cpu, ...shares] = rounds[0].map((_, index) => median(rounds.map((round) => round[index])));

  const command = ours.startCommand([...args, '--watch']);
  await command.round();
  const save = (index) => append(file, text(index + 1))(ours);
  const [saved] = await reactions([{ command, save, sign: / passed in / }], ROUNDS);
  await command.stop();
  return [cpu, ...shares, saved / time];
}

module.exports = {
  async real(make) {
    const times = (share) => `${share.toFixed(2)}x`;
    const rows = [];
    print(
      'Project, and what is edited',
      'Plain Grunt',
      'First build',
      'Unchanged',
      'An edit',
      'A save under `--watch`',
    );
    for (const [name, project] of Object.entries(PROJECTS)) {
      const [cpu, ...shares] = (await measure(make, name, project)) ?? [];
      const title = `${name}, \`${project.tasks.join(' ')}\`; ${Object.keys(project.edits)[0]}`;
      if (cpu === undefined) {
        print(title, 'fails on this Node', '', '', '', '');
        continue;
      }
      print(title, `${cpu.toFixed(0)} ms`, ...shares.map(times));
      rows.push(shares);
    }
    print('Median', '', ...rows[0].map((_, index) => times(median(rows.map((row) => row[index])))));
  },
};
