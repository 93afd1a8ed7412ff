// The plan by itself, with no Grunt.
const assert = require('node:assert/strict');
const { ChangeDetector } = require('../../../dist/affected/plan/change-detector');
const { Planner } = require('../../../dist/affected/plan/plan');
const { emptyRecord, promote } = require('../../../dist/cache/record');
const { digest } = require('../../../dist/files/digest');
const { fileInput } = require('../../../dist/files/inputs');
const { Root } = require('../../../dist/files/root');
const { because, word } = require('../../../dist/text/reasons');
const { entryWith } = require('../../rig/entries');
const { insideProject } = require('../../rig/project');

describe('a plan', () => {
  const project = insideProject({ a: 'a', b: 'b', 'out/a': 'A', 'out/b': 'B' });
  const unitOf = (name) => ({
    key: name,
    names: [name],
    sources: [project().path(name)],
    output: project().path(`out/${name}`),
  });
  let record;
  /** Records the unit as it is now. */
  function note(name, more) {
    const { sources, output } = unitOf(name);
    const outputs = [{ kind: 'file', file: output, digest: digest(project().read(output)) }];
    promote(record, name, entryWith({ signature: name, inputs: [fileInput('content', sources[0])], outputs, ...more }));
  }
  function plan({ plugin, units = ['a', 'b'].map(unitOf), ...situation } = {}) {
    const root = new Root();
    const profile = {
      root,
      plugin,
      declared: {},
      policy: { hasUnits: true, hasIndependentUnits: true, isKnown: true },
    };
    const now = {
      detector: new ChangeDetector({ root }),
      obstacleTo() {},
      taskOptions: () => ({}),
      declaredOutputs: () => [],
      ...situation,
    };
    return new Planner(profile, record, now)
      .plan(units, units.length)
      .decisions.map(({ part, action, reason }) =>
        [part.key || 'whole', action, reason && word(reason)].filter(Boolean).join(' '),
      );
  }
  beforeEach(() => {
    record = emptyRecord();
    ['a', 'b'].forEach((name) => note(name));
  });

  it('skips, restores and runs each unit by its own files', () => {
    assert.deepEqual(plan(), ['a skip', 'b skip']);
    project().write({ a: 'new', 'out/b': 'altered' });
    assert.deepEqual(plan(), ['a run a changed', 'b restore']);
  });

  it('finds an older entry after an undo', () => {
    project().write({ a: 'new', 'out/a': 'NEW' });
    note('a');
    project().write('a', 'a');
    assert.deepEqual(plan(), ['a restore', 'b skip']);
  });

  it('runs what cannot be restored', () => {
    note('b', { isKept: false });
    record.histories.get('b').entries.pop();
    project().remove('out');
    assert.deepEqual(plan({ obstacleTo: () => because('evicted', 'a') }), [
      'a run a is no longer in the cache',
      'b run out/b is missing',
    ]);
  });

  it('leaves it to the task, under --force, whether a unit after a failure is made', () => {
    project().write({ a: 'new', 'out/b': 'altered' });
    assert.deepEqual(plan({ goesOn: true }), ['a run a changed', 'b run --force']);
  });

  it('adds the units that set something up for the others, but only to a run', () => {
    record.setupUnits = ['b'];
    assert.deepEqual(plan(), ['a skip', 'b skip']);
    project().write('a', 'new');
    assert.deepEqual(plan(), ['a run a changed', 'b run']);
  });

  it('runs whole where an option spans the files, or one unit reads what another writes', () => {
    project().write('a', 'new');
    assert.match(plan({ plugin: { together: () => because('spanning-option', 'all') } }).join(), /^whole run/);
    assert.match(
      plan({ units: [unitOf('a'), { ...unitOf('b'), sources: [unitOf('a').output] }] }).join(),
      /^whole run/,
    );
  });
});
