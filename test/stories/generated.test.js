// Seeded Gruntfiles. Each takes a value from an origin, by a route, to a use. The value is changed at its origin.
const assert = require('node:assert/strict');
const { projects } = require('../rig/project');
const { SEED, sliceOf } = require('../rig/seed');
const { PACKAGES, gruntfileWith, packageWith } = require('../rig/stories');
const { Twins } = require('../rig/twins');

const STORIES = Number(process.env.STORIES ?? 24);

/** `read` is the code that gives the value, and `set` gives the files, variables and flags that make it so. A watch
 * notices the change where it `isWatched`. */
const ORIGINS = {
  literal: { read: "'one' /* VALUE */", set: (value) => ({ literal: value }), isWatched: true },
  file: {
    read: "grunt.file.readJSON(path.join('data', 'v.json'))",
    set: (value) => ({ files: { 'data/v.json': `"${value}"` } }),
    isWatched: true,
  },
  listing: {
    read: "fs.readdirSync('names').at(-1)",
    set: (value) => ({ files: { [`names/${value}`]: '' }, remove: 'names' }),
    isWatched: true,
  },
  variable: { read: "process.env['VA' + 'LUE']", set: (value) => ({ env: { VALUE: value } }) },
  '.env file': {
    read: "(process.env.WORD ??= grunt.file.read('.env'))",
    set: (value) => ({ files: { '.env': value } }),
    isWatched: true,
    // The variable stays set in the watch's own process.
    needsFreshProcess: true,
  },
  flag: { read: "grunt.option('va' + 'lue')", set: (value) => ({ flags: [`--value=${value}`] }) },
  command: { read: "run('cat value')", set: (value) => ({ files: { value } }), startsGrunt: /starts a child/ },
  task: {
    read: "grunt.file.read('value')",
    set: (value) => ({ files: { value } }),
    isLate: true,
    isWatched: true,
  },
  package: {
    read: "require('value')",
    set: (value) => ({ files: packageWith('node_modules/value', { 'index.js': `module.exports = '${value}';` }) }),
  },
};

/** `put` stores the value `v`. `get` is the code that fetches it, and `template` the same for a template. */
const ROUTES = {
  template: {
    put: 'settings.word = v;',
    get: "grunt.template.process('<%= settings.word %>')",
    template: 'settings.word',
  },
  closure: { put: 'held = v;', get: 'held', template: 'settings.fetch()' },
  'grunt.config.set': { put: "grunt.config.set('word', v);", get: "grunt.config.get('word')", template: 'word' },
  module: { put: "require('./state').set(v);", get: "require('./state').get()", template: 'settings.state.get()' },
  arguments: {
    put: "grunt.registerTask('work', [name + ':x:' + v]);",
    get: 'grunt.task.current.args[0]',
    template: 'grunt.task.current.args[0]',
  },
};

const copy = (more) => ['copy', `{ expand: true, cwd: 'src', src: '*.txt', dest: 'out', ${more} }`];
const USES = {
  src: ({ template }) => ['concat', `{ src: 'src/<%= ${template} %>.txt', dest: 'out/all' }`],
  dest: ({ template }) => ['concat', `{ src: 'src/*.txt', dest: 'out/<%= ${template} %>' }`],
  rename: ({ get }) => copy(`rename: (dest, file) => dest + '/' + ${get} + file`),
  filter: ({ get }) => copy(`filter: (file) => file.includes(${get})`),
  option: ({ template }) => [
    'concat',
    `{ src: 'src/*.txt', dest: 'out/all', options: { banner: '<%= ${template} %>' } }`,
  ],
  'function option': ({ get }) => copy(`options: { process: (text) => text + ${get} }`),
  'template in a source': () => ['concat', "{ src: 'page.tpl', dest: 'out/page', options: { process: true } }"],
  'own task': () => ['own', "{ src: 'src/*.txt', dest: 'out/own' }"],
};

function filesFor(origin, route, use) {
  const [name, target] = use(route);
  const take = `const v = ${origin.read}; ${route.put}`;
  const body = `
  let held;
  const name = '${name}';
  const settings = { fetch: () => held, state: require('./state') };
  grunt.initConfig({ settings, ${name}: { x: ${target} } });
  grunt.registerMultiTask('own', function () {
    for (const { src, dest } of this.files) grunt.file.write(dest, src.map((file) => grunt.file.read(file)) + ${route.get});
console.log('SAID ' + ${route.get});
  });
  grunt.registerTask('work', [name]);
  ${origin.isLate ? `grunt.registerTask('take', () => { ${take} grunt.task.run('work'); });` : `${take} grunt.registerTask('take', ['work']);`}
  grunt.registerTask('build', ['take']);`;
  return {
    'Gruntfile.js': gruntfileWith(body),
    'state.js': 'let word; exports.set = (value) => (word = value); exports.get = () => word;',
    'page.tpl': `<%= ${route.template} %>`,
    'src/one.txt': '1',
    'src/two.txt': '2',
  };
}

describe(`a generated Gruntfile (seed ${SEED})`, () => {
  const project = projects({ packages: PACKAGES });
  const all = Object.keys(ORIGINS).flatMap((origin) =>
    Object.keys(ROUTES).flatMap((route) => Object.keys(USES).map((use) => [origin, route, use])),
  );

  for (const [originName, routeName, useName] of sliceOf(all, STORIES)) {
    it(`takes a ${originName} by ${routeName} to ${useName}`, async () => {
      const origin = ORIGINS[originName];
      const twins = new Twins(project, filesFor(origin, ROUTES[routeName], USES[useName]), 'build', {
        command: true,
        follow: origin.isWatched,
        functions: origin.isWatched && !origin.needsFreshProcess ? ['affected', 'narrowed'] : [],
        // A value that reaches the config is no source, and may choose any of these.
        alwaysNamed: ['src/one.txt', 'src/two.txt', 'page.tpl'],
        startsGrunt: origin.startsGrunt,
        printed: /^SAID .*/gm,
      });
      const step = (name, value, isChange = true) => {
        const { files = {}, remove, literal, ...options } = origin.set(value);
        const change = (p) => {
          if (remove) p.remove(remove);
          if (literal)
            p.write('Gruntfile.js', p.read('Gruntfile.js').replace(/'\w+' \/\* VALUE/, `'${literal}' /* VALUE`));
          p.write(files);
        };
        return twins.step(name, isChange ? change : undefined, options);
      };

      await step('first', 'one');
      assert.match(
        await step('unchanged', 'one', false),
        /^(take: runs whole.*\n)?\w+:x\S*: 0 of \d \(nothing changed\)$/,
      );
      assert.equal(twins.tookShortcut, !origin.startsGrunt, twins.commandOut);
      const before = twins.plain.snapshot('out');
      await step('change', 'two');
      assert.notDeepEqual(twins.plain.snapshot('out'), before);
      await step('undo', 'one');
    });
  }
});
