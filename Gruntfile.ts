import type { Grunt, WatchConfig } from 'grunt-simplebuild';
import gruntify from 'grunt-simplebuild/gruntify';

const CODE = ['Gruntfile.ts', 'eslint.config.js', '{src,tasks,test,docs,.ci}/**/*.{js,ts}', '!**/node_modules/**'];
const QUICK_TESTS = ['test/**/*.test.js', '!test/{e2e,stories,twin,versions,real,install,windows}/**'];

export = function (grunt: Grunt): void {
  const simplebuild = gruntify(grunt);
  simplebuild.loadNpmTasks('grunt-simplebuild/eslint');
  simplebuild.loadNpmTasks('grunt-simplebuild/mocha');

  const watch: WatchConfig = {
    code: {
      files: CODE,
      tasks(changed, { deleted }) {
        // The tests load dist/, so any source may concern any of them.
        const touchesSource = [...changed, ...deleted].some((file) => file.startsWith('src/'));
        return [{ task: 'ESLint', files: changed }, ...(touchesSource ? ['compile', 'Mocha'] : ['affected:Mocha'])];
      },
    },
  };
  grunt.initConfig({
    ESLint: { files: CODE },
    Mocha: { files: QUICK_TESTS, options: { reporter: 'dot', timeout: 60_000 } },
    watch,
  });

  grunt.registerTask('compile', 'Compile src/ to dist/.', function () {
    const done = this.async();
    grunt.util.spawn(
      { cmd: process.execPath, args: [require.resolve('typescript/bin/tsc')], opts: { stdio: 'inherit' } },
      (error) => done(!error),
    );
  });
  grunt.registerTask('default', 'Lint, and run the quick tests.', ['ESLint', 'Mocha']);
};
