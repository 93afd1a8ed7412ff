const assert = require('node:assert/strict');
const { EventEmitter2 } = require('eventemitter2');
const { fromNodeTask, toNodeTask } = require('grunt-simplebuild/node-task');

const call = (task, options) => new Promise((resolve) => task(options, () => resolve('passed'), resolve));

describe('node-task', () => {
  it('hosts a new instance for each run: defaults, parseConfig, setup, run, teardown', async () => {
    const log = [];
    const task = fromNodeTask(
      class {
        options = { n: { defaultValue: 1 } };
        runs = 0;
        parseConfig = (config) => ({ n: config.n * 10 });
        setup = () => log.push('setup');
        run = async ({ n }) => (n > 10 ? Promise.reject(new Error('too big')) : log.push(`run ${n} #${++this.runs}`));
        teardown = () => log.push('teardown');
      },
    );
    assert.deepEqual(
      [await call(task, {}), await call(task, { n: 2 }), await call(task, {})],
      ['passed', 'too big', 'passed'],
    );
    assert.deepEqual(log, ['setup', 'run 10 #1', 'teardown', 'setup', 'teardown', 'setup', 'run 10 #1', 'teardown']);
  });

  it('makes a constructor with the basic API, whose chains pass their input on', async () => {
    const seen = [];
    const Task = toNodeTask(
      Object.assign((options, succeed, fail) => (options.bad ? fail('bad') : succeed(seen.push(options.n))), {
        title: 'Count',
      }),
    );
    const [first, second] = [new Task(), new Task()];
    assert.ok(first.emitter instanceof EventEmitter2 && first.emitter !== second.emitter);
    first.emitter.on('info.*', (word) => seen.push(word));
    first.emit('info.note', 'hello');
    assert.equal(await first.run({ n: 1 }, 'input').then(second.chain({ n: 2 })), 'input');
    assert.deepEqual([seen, first.name], [['hello', 1, 2], 'Count']);
    await assert.rejects(first.run({ bad: true }), /bad/);
    assert.equal(await call(fromNodeTask(Task), { bad: true }), 'bad');
  });
});
