// A small site that every supported kind of plugin builds.
const { gruntfile } = require('./project');

const PLUGINS = [
  'grunt-contrib-less',
  'grunt-sass',
  'grunt-contrib-pug',
  'grunt-contrib-stylus',
  'grunt-contrib-concat',
  'grunt-contrib-copy',
  'grunt-contrib-jshint',
  'grunt-contrib-uglify',
  'grunt-contrib-compress',
  'grunt-contrib-coffee',
  'grunt-browserify',
];
const PACKAGES = [...PLUGINS, 'sass', 'sass-embedded', 'jshint', 'mocha', 'eslint'];

function setup(grunt, { plugins, isFirst }) {
  const knobs = JSON.parse(require('node:fs').readFileSync(`${__dirname}/knobs.json`, 'utf8'));
  const out = knobs.out ?? 'out';
  const each = (cwd, src, ext) => ({ expand: true, cwd, src, dest: `${out}/${cwd}`, ...(ext && { ext }) });
  const loadOwn = () => {
    for (const tool of ['jshint', 'mocha', 'eslint'])
      require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks(`grunt-simplebuild/${tool}`);
  };
  if (isFirst) loadOwn();
  plugins.forEach((name) => grunt.loadNpmTasks(name));
  loadOwn();
  // A step in place that gives another result each time.
  grunt.registerMultiTask('stamp', function () {
    for (const file of this.filesSrc) grunt.file.write(file, `#${grunt.file.read(file)}`);
  });
  grunt.initConfig({
    stamp: { site: 'text/*.txt' },
    affected: { stamp: { complete: true } },
    less: { options: { compress: knobs.tight }, site: each('less', '[^_]*.less', '.css') },
    sass: {
      options: { implementation: knobs.sass && require(knobs.sass), style: knobs.tight ? 'compressed' : 'expanded' },
      site: each('sass', '*.scss', '.css'),
    },
    pug: { options: { pretty: !knobs.tight }, site: each('pug', '[^_]*.pug', '.html') },
    stylus: { site: each('stylus', '[^_]*.styl', '.css') },
    coffee: { options: { sourceMap: true }, site: each('coffee', '*.coffee', '.js') },
    concat: {
      options: { separator: knobs.tight ? '' : '\n' },
      site: { files: { [`${out}/one.txt`]: 'text/[a-c]*.txt', [`${out}/two.txt`]: 'text/[c-z]*.txt' } },
    },
    uglify: { site: { files: { [`${out}/a.min.js`]: 'js/a*.js', [`${out}/b.min.js`]: 'js/b*.js' } } },
    copy: { options: { mode: knobs.tight === true }, site: each('text', '**') },
    compress: { site: { options: { archive: `${out}/all.tar` }, expand: true, cwd: 'text', src: '**/*.txt' } },
    browserify: { site: { files: { [`${out}/a.bundle.js`]: 'js/a.js', [`${out}/b.bundle.js`]: 'js/b.js' } } },
    jshint: { options: { jshintrc: true }, site: ['js/*.js'] },
    JSHint: { files: 'js/*.js' },
    ESLint: { files: 'js/*.js' },
    Mocha: { files: 'test/*.{js,mjs}', options: { reporter: 'tap' } },
    watch: {
      options: { spawn: knobs.spawn },
      // Only the file `go` starts a build, so that a test can make several edits first.
      sources: { files: ['{less,sass,pug,stylus,text,js,test,out}/**', '.jshintrc'] },
      knobs: { files: 'knobs.json', options: { reload: true } },
      go: { files: 'go', tasks: knobs.watched },
    },
  });
}

/** The project files that build with `plugins`. `knobs.json` holds the options that a test may turn. */
function siteFiles(plugins, knobs = {}, isFirst = false) {
  return { 'Gruntfile.js': gruntfile(setup, { plugins, isFirst }), 'knobs.json': JSON.stringify(knobs) };
}

/** The line that each target's plan prints: `N of M (why)`, or `runs whole, as why`. A cleaner's is left out. */
function plans(out) {
  return out.match(/(?<=^ *)\S+: (\d+ of \d+ \(.*\)|runs whole, as (?!it only deletes).*)$/gm) ?? [];
}

/** Matches the plans of a build only if there are some, and no unit ran in any. */
const NOTHING_RAN = /^(\S+: 0 of \d+ \(.*\)(\n|$))+$/;

module.exports = { NOTHING_RAN, PACKAGES, plans, siteFiles };
