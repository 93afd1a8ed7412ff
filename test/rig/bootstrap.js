// A whole build of Bootstrap 3's sources, which cleans first and has two steps in place.
const fs = require('node:fs');
const path = require('node:path');
const { gruntfile } = require('./project');

const PLUGINS = [
  ...['clean', 'less', 'cssmin', 'concat', 'uglify', 'copy'].map((name) => `grunt-contrib-${name}`),
  '@lodder/grunt-postcss',
  'grunt-banner',
];

function setup(grunt, { plugins }) {
  for (const name of [...plugins, 'grunt-simplebuild']) grunt.loadNpmTasks(name);
  grunt.initConfig({
    clean: { dist: 'dist' },
    less: {
      styles: { files: { 'dist/css/bootstrap.css': 'less/bootstrap.less', 'dist/css/theme.css': 'less/theme.less' } },
    },
    postcss: { options: { processors: [require('autoprefixer')()] }, styles: { src: 'dist/css/*.css' } },
    cssmin: { styles: { expand: true, src: 'dist/css/*.css', ext: '.min.css' } },
    concat: { scripts: { src: 'js/*.js', dest: 'dist/js/bootstrap.js' } },
    uglify: { scripts: { src: 'dist/js/bootstrap.js', dest: 'dist/js/bootstrap.min.js' } },
    usebanner: {
      options: { banner: '/*! Bootstrap */' },
      styles: { src: 'dist/css/*.css' },
      scripts: { src: 'dist/js/*.js' },
    },
    copy: { fonts: { expand: true, src: 'fonts/*', dest: 'dist' } },
  });
  grunt.registerTask('styles', ['less', 'postcss', 'cssmin', 'usebanner:styles', 'copy']);
  grunt.registerTask('scripts', ['concat', 'uglify', 'usebanner:scripts']);
  grunt.registerTask('build', ['clean', 'less', 'postcss', 'cssmin', 'concat', 'uglify', 'usebanner', 'copy']);
}

function bootstrapBuild() {
  const home = path.dirname(require.resolve('bootstrap/package.json'));
  const names = ['less', 'js', 'fonts'].flatMap((folder) =>
    fs.readdirSync(path.join(home, folder), { recursive: true }).map((name) => path.join(folder, name)),
  );
  const sources = names
    .filter((name) => path.extname(name))
    .map((name) => [name, fs.readFileSync(path.join(home, name))]);
  return {
    files: { ...Object.fromEntries(sources), 'Gruntfile.js': gruntfile(setup, { plugins: PLUGINS }) },
    packages: [...PLUGINS, 'autoprefixer'],
  };
}

module.exports = { bootstrapBuild };
