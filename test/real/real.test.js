// Published projects leave the same files under `affected:`, and through the command, as under plain Grunt.
const assert = require('node:assert/strict');
const path = require('node:path');
const { projects } = require('../rig/project');
const { SEED } = require('../rig/seed');
const { Twins } = require('../rig/twins');
const { CHOSEN, PROJECTS, append, createIn } = require('./projects');

/** The targets in which a unit ran, with their counts. */
const ranIn = (lines) =>
  [...lines.matchAll(/^(\S+): ([1-9]\d*) of (\d+) (\(runs whole)?/gm)].map(([, id, ran, total, always]) => ({
    id,
    always,
    ran: Number(ran),
    total: Number(total),
  }));
/** These are as quick to run as to restore. */
const ALWAYS = /^(?:copy|concat):/;
/** These run whole: an archive, a bundler that hosts code which is not proven, and plugins that are not in the table. */
const WHOLE = /^(?:compress|browserify|removelogging|sasslint|header):/;
/**
 * Less reads its imports side by side, and its source map depends on which read ends first. So about one plain build of
 * Bootstrap in thirty differs from the others. With one thread, reads end in the order in which they began.
 */
const env = { UV_THREADPOOL_SIZE: '1' };

describe(`a published project (seed ${SEED})`, function () {
  this.timeout(600_000);
  const project = projects();

  for (const name of CHOSEN) {
    const { tasks, flags, gruntfile, outputs, edits, startsGrunt, hasArchives, moreBuilds = 0 } = PROJECTS[name];
    it(`agrees with plain Grunt: ${name}`, async () => {
      const make = () => {
        const p = project({}, { from: path.join(__dirname, name) });
        createIn(p, name);
        return p;
      };
      const twins = new Twins(make, {}, tasks, {
        command: true,
        gruntfile,
        startsGrunt,
        byMembers: hasArchives && /\.zip$/,
      });
      const step = async (title, change) => {
        const lines = await twins.step(title, change, { flags, env });
        return ranIn(lines).filter(({ id, always }) => !always && !ALWAYS.test(id));
      };

      await step('first');
      for (let count = 0; count <= moreBuilds; count++) await step('again');
      assert.deepEqual(await step('no change'), []);
      assert.equal(twins.tookShortcut, !startsGrunt, twins.commandOut);
      assert.match(
        await twins.commanded.builds([...tasks, ...(flags ?? []), '--affected.verify'], { env }),
        /units checked, and all are/,
      );
      for (const [title, [file, text, mayRun]] of Object.entries(edits)) {
        const before = twins.plain.read(file);
        const ran = await step(`edit ${title}`, append(file, text(1)));
        assert.notDeepEqual(ran, []);
        assert.deepEqual(
          ran.filter(({ id, ran, total }) => !mayRun.test(id) || (ran === total && total > 2 && !WHOLE.test(id))),
          [],
        );
        assert.deepEqual(await step(`undo ${title}`, (p) => p.write(file, before)), []);
      }
      assert.deepEqual(await step('delete the outputs', (p) => outputs.forEach((each) => p.remove(each))), []);
    });
  }
});
