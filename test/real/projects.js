// Published projects, with their own Gruntfiles and plugin versions. Each folder here installs one from the registry.
const fs = require('node:fs');
const path = require('node:path');
const { sliceOf } = require('../rig/seed');

const modulesOf = (name) => path.join(__dirname, name, 'node_modules');
const append = (file, text) => (p) => p.write(file, p.read(file) + text);

function copyOf(name, kept) {
  return (p) => {
    const from = path.join(modulesOf(name), name);
    const isWanted = (file) =>
      path.relative(from, file) === kept ||
      !/^(?:node_modules|bower_components|pages|plugins|test)$/.test(path.relative(from, file));
    fs.cpSync(from, p.root, { recursive: true, filter: isWanted });
  };
}

/** What `yo angular` makes, with the routes and libraries that it offers, and without what needs the network or native code. */
function generateAngularApp(p) {
  const modules = modulesOf('angular');
  const templates = path.join(modules, 'generator-angular/templates');
  const _ = require(path.join(modules, 'lodash'));
  const answers = {
    pkg: { name: 'generator-angular', version: '0.16' },
    appname: 'shop',
    scriptAppName: 'shopApp',
    angularModules: "'ngRoute'",
    ngRoute: true,
  };
  const declined = Object.fromEntries(['coffee', 'typescript', 'compass', 'bootstrap'].map((name) => [name, false]));
  const render = (file, more) =>
    _.template(fs.readFileSync(path.join(templates, file), 'utf8').replaceAll('<%%', '\0'), {
      interpolate: /<%=([^]+?)%>/g,
    })({ ...answers, ...declined, ...more }).replaceAll('\0', '<%');
  fs.cpSync(path.join(templates, 'common/app'), p.path('app'), { recursive: true });
  const libraries = [
    'jquery/dist/jquery.js',
    ...['angular', 'angular-route', 'angular-animate'].map((name) => `${name}/${name}.js`),
  ];
  const controllers = ['main', 'about'];
  const tags = (files) => files.map((file) => `<script src="${file}"></script>`).join('\n');
  const own = `<!-- build:js({.tmp,app}) scripts/scripts.js -->\n${tags(['app', ...controllers.map((name) => `controllers/${name}`)].map((name) => `scripts/${name}.js`))}\n<!-- endbuild -->\n</body>`;
  p.write({
    'Gruntfile.js': render('common/root/_Gruntfile.js').replace(/^ *'(?:wiredep|cdnify|imagemin)',\n/gm, ''),
    'package.json': '{ "name": "shop" }',
    'bower.json': '{ "appPath": "app" }',
    'app/index.html': render('common/app/index.html')
      .replace('<!-- bower:js -->', tags(libraries.map((file) => `bower_components/${file}`)))
      .replace('</body>', own),
    'app/scripts/app.js': render('javascript/app.js'),
    'app/styles/main.css': render('common/app/styles/main.css'),
    'app/views/view.html': render('common/app/views/view.html', { name: 'about' }),
    ...Object.fromEntries(
      controllers.map((name) => [
        `app/scripts/controllers/${name}.js`,
        render('javascript/controller.js', { classedName: name }),
      ]),
    ),
    ...Object.fromEntries(
      libraries.map((file) => [`bower_components/${file}`, fs.readFileSync(path.join(modules, file))]),
    ),
  });
}

/**
 * `edits` gives for each edit the file, the text to append, and the targets in which anything may then run. `moreBuilds` is
 * set where a tool draws random numbers, as Sass and cssnano do, so that its targets must first leave the same result twice.
 */
const PROJECTS = {
  bootstrap: {
    tasks: ['dist'],
    create: copyOf('bootstrap'),

    outputs: ['dist'],
    edits: {
      'the theme': ['less/theme.less', (n) => `.edit-${n} { top: 0; }\n`, /^(?:\w+:theme|copy:fonts|concat:\w+)$/],
      'a script': ['js/tab.js', (n) => `window.edit = ${n};\n`, /^(?:concat:\w+|uglify:core|copy:fonts)$/],
    },
  },
  'admin-lte': {
    tasks: ['js', 'css'],
    create: copyOf('admin-lte'),
    outputs: ['dist/js/adminlte.js', 'dist/js/adminlte.min.js', 'dist/css'],
    edits: {
      'a script': ['build/js/Tree.js', (n) => `window.edit = ${n};\n`, /^(?:concat|uglify):/],
      'a partial': ['build/less/callout.less', (n) => `.edit-${n} { top: 0; }\n`, /^(?:less|replace):/],
    },
  },
  // Its node-sass is native code that does not build on this Node, so that name is an alias of Dart Sass.
  'reveal.js': {
    tasks: ['css'],
    gruntfile: 'gruntfile.js',
    create: copyOf('reveal.js'),
    outputs: ['css/reveal.css', 'css/reveal.min.css', 'css/theme/black.css', 'css/theme/sky.css'],
    edits: { 'a theme': ['css/theme/source/sky.scss', (n) => `.edit-${n} { top: 0; }\n`, /^sass:themes$/] },
  },
  angular: {
    tasks: ['build'],
    create: generateAngularApp,

    outputs: ['dist', '.tmp'],
    edits: {
      'a controller': ['app/scripts/controllers/main.js', (n) => `window.edit = ${n};\n`, /^(?!svgmin|cssmin|postcss)/],
    },
  },
  'owl.carousel': {
    tasks: ['dist', 'docs'],
    create: copyOf('owl.carousel'),
    moreBuilds: 1,
    outputs: ['dist', 'docs'],
    hasArchives: true,
    edits: { 'a script': ['src/js/owl.hash.js', (n) => `window.edit = ${n};\n`, /^(?:usebanner|uglify|compress):/] },
  },
  'materialize-css': {
    tasks: ['release'],
    flags: ['--oldver=1.0.0', '--newver=1.0.0'],
    create: copyOf('materialize-css'),
    moreBuilds: 1,
    outputs: ['dist/css', 'dist/js', 'bin'],
    hasArchives: true,
    edits: { 'a script': ['js/tabs.js', (n) => `window.edit = ${n};\n`, /^(?!sass|postcss)/] },
  },
  snapsvg: {
    tasks: ['default'],
    create: copyOf('snapsvg'),
    // dr.js copies its styles with the system's `mkdir` and `cp`.
    startsGrunt: /exec:dr .*mkdir/,
    outputs: ['dist'],
    edits: { 'a script': ['src/mouse.js', (n) => `// Edit ${n}\n`, /^(?:exec|uglify|prettify):/] },
  },
  'intl-tel-input': {
    tasks: ['build'],
    create: copyOf('intl-tel-input'),
    outputs: ['build/css', 'tmp'],
    edits: { 'a style': ['src/css/demo.scss', (n) => `.edit-${n} { top: 0; }\n`, /^sass:demo$/] },
  },
  mediaelement: {
    tasks: ['default'],
    create: copyOf('mediaelement'),
    moreBuilds: 1,
    outputs: ['build/mediaelement.js', 'build/mediaelement.min.js', 'build/mediaelementplayer.min.css', 'build/lang'],
    edits: {
      'a language': ['src/js/languages/de.js', (n) => `window.edit = ${n};\n`, /^eslint:/],
      'a feature': [
        'src/js/features/time.js',
        (n) => `window.edit = ${n};\n`,
        /^(?:eslint|browserify|removelogging|uglify):/,
      ],
    },
  },
  // Its node-sass is a stand-in that calls Dart Sass.
  'bootstrap-slider': {
    tasks: ['lint', 'dist'],
    create: copyOf('bootstrap-slider', 'test'),
    moreBuilds: 1,
    outputs: ['dist'],
    edits: {
      'a style': ['src/sass/_rules.scss', (n) => `\n.edit-${n} {\n  top: 0;\n}\n`, /^(?:sasslint|sass|header):/],
    },
  },
};

/** Fills an empty project. Its packages are links, so that each copy has a cache of its own. */
function createIn(p, name) {
  PROJECTS[name].create(p);
  for (const entry of fs.readdirSync(modulesOf(name)))
    if (!entry.startsWith('.') && !p.exists(`node_modules/${entry}`))
      p.link(`node_modules/${entry}`, path.join(modulesOf(name), entry));
}

/** The names of those that the tests play. */
const CHOSEN = sliceOf(Object.keys(PROJECTS), Number(process.env.PROJECTS ?? Infinity));

module.exports = { CHOSEN, PROJECTS, append, createIn };
