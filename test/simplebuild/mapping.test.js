const assert = require('node:assert/strict');
const fc = require('fast-check');
const { createMapFunction, mapTaskModule } = require('grunt-simplebuild');
const jakeify = require('grunt-simplebuild/jakeify');
const { toNodeTask } = require('grunt-simplebuild/node-task');
const promisify = require('grunt-simplebuild/promisify');
const { insideProject } = require('../rig/project');

const mapperText = (tag) => `exports.map = require(${JSON.stringify(require.resolve('grunt-simplebuild'))})
  .createMapFunction((task) => (options, succeed, fail) => { options.log.push('${tag}'); task(options, succeed, fail); });`;
const TAGS = ['a', 'b', 'c'];
const work = (options, succeed) => succeed();

describe('mappers', () => {
  const project = insideProject({
    ...Object.fromEntries(TAGS.map((tag) => [`${tag}.js`, mapperText(tag)])),
    'tasks.js':
      'exports.run = Object.assign((options, succeed) => { options.log.push("task"); succeed(); }, { title: "Run", description: "Runs." });',
  });
  const HOSTS = {
    promisify: (source, options) => promisify.map(source).run(options),
    jakeify: (source, options) => new Promise((resolve, reject) => jakeify.map(source).run(options, resolve, reject)),
    'node-task': (source, options) => new (toNodeTask(source.run))().run(options),
  };

  it('chain in any grouping, by name or by object, under each host', () =>
    fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(fc.constantFrom(...TAGS), fc.boolean()), { minLength: 1, maxLength: 5 }),
        fc.nat(),
        fc.constantFrom(...Object.keys(HOSTS)),
        async (links, cut, host) => {
          const load = (name) => require(project().path(name));
          const given = ([tag, isByName]) => (isByName ? `./${tag}.js` : load(tag));
          const chain = ([first, ...rest]) => rest.reduce(({ map }, link) => map(given(link)), load(first[0]));
          const at = cut % links.length;
          const inner = chain(links.slice(at)).map('./tasks.js');
          const mapped = at === 0 ? inner : chain(links.slice(0, at)).map(inner);
          const log = [];
          await HOSTS[host](mapped, { log });
          await links
            .reduce(({ map }, link) => map(given(link)), promisify)
            .map('./tasks.js')
            .run({ log });
          const once = [...links.map(([tag]) => tag), 'task'];
          assert.deepEqual([log, mapped.run.title, mapped.run.description], [[...once, ...once], 'Run', 'Runs.']);
        },
      ),
      { seed: 3 },
    ));

  it('leave the given module as it was', () => {
    const module = Object.freeze({ work: Object.freeze(work.bind(null)) });
    assert.notEqual(mapTaskModule(module, (task) => task.bind(null)).work, module.work);
  });

  it('reject reserved names and exports that are not functions', () => {
    const map = createMapFunction((task) => task);
    for (const name of ['map', 'sync', 'readSync'])
      assert.throws(() => map({ [name]: work, other: work }), new RegExp(`"${name}".*reserved`));
    assert.throws(() => map({ version: '1' }), /"version", which is a string, not a function/);
    assert.deepEqual(Object.keys(map({ Map: work, resync: work })), ['Map', 'resync']);
  });

  it('pass over what compilers add', () => {
    const map = createMapFunction((task) => task);
    for (const module of [{ __esModule: true, work }, { default: { work } }, { default: { work }, work }])
      assert.deepEqual(Object.keys(map(module)), ['work']);
  });
});
