// Each rule decides alone: a run that may be split is changed in one respect.
const assert = require('node:assert/strict');
const path = require('node:path');
const { reuseOf } = require('../../../dist/affected/learn/rules');
const { Root } = require('../../../dist/files/root');
const { because } = require('../../../dist/text/reasons');

const fileOf = (name) => path.resolve(name);
const read = (name) => ({ kind: 'content', subject: fileOf(name), value: '0'.repeat(32) });

function decide({ policy, seen, reads, written = {}, ...rest }) {
  const files = Object.entries(written).map(([name, how]) => [
    fileOf(name),
    { operations: ['write'], before: { kind: 'missing' }, output: { kind: 'file' }, size: 1, digest: 'd', ...how },
  ]);
  const { reuse, isSeen } = reuseOf({
    profile: { root: new Root(), policy: { hasIndependentUnits: true, ...policy } },
    code: new Set(),
    seen: { units: new Map([[{}, [read('a.js')]]]), events: [], claims: {}, ...seen },
    reads: { hasSeenSources: true, hasOpenedFiles: true, others: [read('b.js')], ...reads },
    writes: { files: new Map(files) },
    hasWritten: files.length > 0,
    ...rest,
  });
  return [reuse.kind, reuse.reason?.kind, !isSeen && 'unseen'].filter(Boolean).join(' ');
}

describe('the rules for reuse', () => {
  const OWN = { mayHaveSideEffects: true, mustBeSeenTo: 'do work' };
  const step = ({ events = [], ...more }) => ({ policy: OWN, seen: { units: new Map(), events }, ...more });
  const CASES = {
    'a plain run': [{}, 'units'],
    'no evidence of independence': [{ policy: { hasIndependentUnits: false } }, 'whole lacks-evidence'],
    "the user's word for it": [{ policy: { hasIndependentUnits: false }, hasNamedInputs: true }, 'units'],
    'a file from all sources': [{ common: fileOf('all.zip'), hasNamedInputs: true }, 'whole common-file'],
    'an output that is read back': [{ reads: { readBack: fileOf('out') } }, 'whole reads-own-output'],
    'a source read for another': [{ reads: { rereadSource: fileOf('a.js') } }, 'whole reads-across'],
    'the same where sources import': [
      { reads: { rereadSource: fileOf('a.js') }, policy: { hasImports: true } },
      'units',
    ],
    'an escape': [{ escape: because('network') }, 'none network unseen'],
    'an escape with declared inputs': [{ escape: because('network'), hasNamedInputs: true }, 'units'],
    'an add-on': [{ code: new Set([fileOf('node_modules/x/x.node')]) }, 'none add-on unseen'],
    'sources that were not read': [{ reads: { hasSeenSources: false } }, 'none ignores-sources unseen'],
    'an effect': [{ seen: { events: [{ kind: 'effect', reason: because('queues') }] } }, 'none queues'],
    'a step that makes a file': [step({ written: { out: {} } }), 'whole no-sources'],
    'a step that only checks': [step({}), 'whole no-sources'],
    'a step that reads nothing': [step({ reads: { others: [] }, written: { out: {} } }), 'none reads-nothing'],
    'a step that waits': [step({ events: [{ kind: 'wait' }] }), 'none waits'],
    'a step that appends': [
      step({ written: { log: { operations: ['append'], before: { kind: 'file' } } } }),
      'none appends unseen',
    ],
    'a step that touches': [step({ written: { restart: { size: 0 } } }), 'none writes-empty unseen'],
    'a step that deploys': [step({ written: { '/srv/www/a.js': {} } }), 'none writes-outside unseen'],
  };
  for (const [name, [evidence, expected]] of Object.entries(CASES))
    it(`give "${expected}" for ${name}`, () => assert.equal(decide(evidence), expected));
});
