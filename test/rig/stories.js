// Small Gruntfiles for twin stories, written as the body of the Gruntfile's function.

const PACKAGES = ['clean', 'concat', 'copy', 'less', 'uglify']
  .map((name) => `grunt-contrib-${name}`)
  .concat('jit-grunt', 'grunt-concurrent');

/** `body` has `grunt`, `fs`, `path` and `run`, which gives a command's output. It prints LOADED. */
function gruntfileWith(body, plugins = ['concat', 'copy']) {
  return `const fs = require('fs');
const path = require('path');
const run = (command) => require('child_process').execSync(command, { encoding: 'utf8' });
module.exports = (grunt) => {
  console.log('LOADED');
  for (const name of ${JSON.stringify(plugins)}) grunt.loadNpmTasks(/^grunt-/.test(name) ? name : 'grunt-contrib-' + name);
  ${body}
};
`;
}

/** The files of an installed package. */
function packageWith(folder, files, manifest = {}) {
  const name = folder.split('node_modules/').at(-1);
  const all = { 'package.json': JSON.stringify({ name, version: '1.0.0', ...manifest }), ...files };
  return Object.fromEntries(Object.entries(all).map(([file, text]) => [`${folder}/${file}`, text]));
}

/** Runs `work` with this umask, which the processes that it starts inherit. */
async function withUmask(umask, work) {
  const before = process.umask(umask);
  try {
    return await work();
  } finally {
    process.umask(before);
  }
}

module.exports = { PACKAGES, gruntfileWith, packageWith, withUmask };
