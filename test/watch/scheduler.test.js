const assert = require('node:assert/strict');
const fc = require('fast-check');
const { mergeChanges } = require('../../dist/watch/changes');
const { step } = require('../../dist/watch/scheduler');

const TARGETS = {
  plain: { delay: 0, interrupts: false },
  slow: { delay: 300, interrupts: false },
  eager: { delay: 20, interrupts: true },
};
const FILES = ['a', 'b', 'c'];

/** A disk, and targets that build only the files in their batch. `leaks` makes them also see every other file. */
class Model {
  state = { kind: 'idle' };
  now = 0;
  version = 0;
  disk = new Map();
  built = Object.fromEntries(Object.keys(TARGETS).map((name) => [name, new Map()]));

  constructor(leaks) {
    this.leaks = leaks;
  }

  feed(input) {
    const { state, effects } = step(this.state, input, this.now);
    this.state = state;
    for (const effect of effects) {
      if (effect.kind === 'wake') this.wakeAt = effect.at;
      if (effect.kind === 'interrupt') this.run.isInterrupted = assert.ok(TARGETS[this.run.target].interrupts) ?? true;
      if (effect.kind !== 'start') continue;
      assert.equal(this.run, undefined, 'two runs at once');
      this.run = { ...effect, seen: new Map(this.disk) };
    }
  }

  edit(file, deletes) {
    if (deletes && !this.disk.has(file)) return;
    const kind = deletes ? 'deleted' : this.disk.has(file) ? 'changed' : 'added';
    this.disk[deletes ? 'delete' : 'set'](file, ++this.version);
    this.feed({
      kind: 'request',
      requests: Object.entries(TARGETS).map(([target, options]) => ({
        target,
        ...options,
        initial: false,
        changes: new Map([[file, kind]]),
      })),
    });
  }

  finish() {
    if (!this.run) return;
    const { target, batch, seen, isInterrupted } = this.run;
    for (const file of isInterrupted ? [] : this.leaks ? FILES : batch.changes.keys()) {
      // A task may read a file at any moment of its run.
      const version = (this.leaks ? this.disk : seen).get(file);
      this.built[target][version ? 'set' : 'delete'](file, version);
    }
    this.run = undefined;
    this.feed({ kind: 'finished' });
  }

  wait(milliseconds) {
    this.now += milliseconds;
    if (this.wakeAt > this.now || this.wakeAt === undefined) return;
    this.wakeAt = undefined;
    this.feed({ kind: 'tick' });
  }
}

describe('the scheduler', () => {
  it('comes to rest with the last state of every file built', () => {
    const action = fc.oneof(
      fc.tuple(fc.constant('edit'), fc.constantFrom(...FILES), fc.boolean()),
      fc.tuple(fc.constant('finish')),
      fc.tuple(fc.constant('wait'), fc.nat(400)),
    );
    fc.assert(
      fc.property(fc.array(action, { maxLength: 40, size: 'max' }), fc.boolean(), (actions, leaks) => {
        const model = new Model(leaks);
        for (const [name, ...args] of actions) model[name](...args);
        for (let turns = 0; turns < 8; turns++) (model.finish(), model.wait(300));
        assert.equal(model.state.kind, 'idle');
        for (const built of Object.values(model.built)) assert.deepEqual(built, model.disk);
      }),
      { seed: 6, numRuns: 2000 },
    );
  });

  it('does not let a steady stream of saves put a run off for ever', () => {
    const model = new Model(false);
    for (let saves = 0; saves < 60; saves++) {
      model.edit('a', false);
      while (model.run) model.finish();
      model.wait(100);
    }
    assert.ok(model.built.slow.has('a'));
  });

  it('merges the changes of one file', () => {
    const merged = (first, second, exposed = false) =>
      mergeChanges(new Map([['a', first]]), new Map([['a', second]]), exposed).get('a');
    assert.deepEqual(
      [
        merged('added', 'changed'),
        merged('added', 'deleted'),
        merged('added', 'deleted', true),
        merged('deleted', 'added'),
        merged('changed', 'deleted'),
      ],
      ['added', undefined, 'deleted', 'changed', 'deleted'],
    );
  });
});
