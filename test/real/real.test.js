// Published projects leave the same files under `affected:`, and through the command, as under plain Grunt.
const assert = require('node:assert/strict');
const path = require('node:path');
const { projects } = require('../rig/project');
const { Twins } = require('../rig/twins');
const { PROJECTS, append, createIn } = require('./projects');

/** The targets in which a unit ran, with their counts. */
const ranIn = (lines) =>
  [...lines.matchAll(/^(\S+): ([1-9]\d*) of (\d+)/gm)].map(([, id, ran, total]) => ({
    id,
    ran: Number(ran),
    total: Number(total),
  }));
/** These are as quick to run as to restore, or hand data on to later tasks. */
const ALWAYS = /^(?:copy|concat|useminPrepare|ngtemplates|filerev|usemin):/;

describe('a published project', function () {
  this.timeout(600_000);
  const project = projects();

  for (const [name, { tasks, gruntfile, outputs, edits, startsGrunt }] of Object.entries(PROJECTS)) {
    it(`agrees with plain Grunt: ${name}`, async () => {
      const make = () => {
        const p = project({}, { from: path.join(__dirname, name) });
        createIn(p, name);
        return p;
      };
      const twins = new Twins(make, {}, tasks, { command: true, gruntfile });
      const step = async (...args) => {
        const lines = await twins.step(...args);
        return ranIn(lines).filter(({ id }) => !ALWAYS.test(id));
      };

      await step('first');
      assert.deepEqual(await step('no change'), []);
      assert.equal(twins.tookShortcut, !startsGrunt, twins.commandOut);
      for (const [title, [file, text, mayRun]] of Object.entries(edits)) {
        const before = twins.plain.read(file);
        const ran = await step(`edit ${title}`, append(file, text(1)));
        assert.notDeepEqual(ran, []);
        assert.deepEqual(
          ran.filter(({ id, ran, total }) => !mayRun.test(id) || (ran === total && total > 2)),
          [],
        );
        assert.deepEqual(await step(`undo ${title}`, (p) => p.write(file, before)), []);
      }
      assert.deepEqual(await step('delete the outputs', (p) => outputs.forEach((each) => p.remove(each))), []);
    });
  }
});
