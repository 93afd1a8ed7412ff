// Copies of one project that get the same edits. One runs the plain command, and the others `affected:`.
const assert = require('node:assert/strict');
const { plans } = require('./site');

/** Added to a Gruntfile. Only the file `go` starts a build, so that a step can make several edits first. */
const WATCH = (task, spawn) => `
  const define = module.exports;
  module.exports = (grunt) => {
    define(grunt);
    grunt.loadNpmTasks('grunt-simplebuild');
    grunt.config('watch', {
      options: { spawn: ${spawn} },
      all: { files: ['**', '!{node_modules,go*}{,/**}'], options: { dot: true } },
      knobs: { files: 'knobs.json', options: { reload: true } },
      go: { files: '../go', tasks: 'affected:${task}' },
    });
  };`;

class Twins {
  #watch;
  #log = [];

  /** `make` makes a project. With `spawn`, a third copy is built by a watch. */
  constructor(make, files, task, { spawn, ignore, ...options } = {}) {
    Object.assign(this, { task, ignore });
    this.all = Array.from({ length: spawn === undefined ? 2 : 3 }, () => make(files, options));
    [this.plain, this.affected, this.watched] = this.all;
    for (const p of this.all) p.write('Gruntfile.js', p.read('Gruntfile.js') + WATCH(task, spawn));
  }

  /** Makes the change in each copy, builds each, and compares. Resolves to the lines of `affected:`. */
  async step(name, change = () => {}, { fails = false, env } = {}) {
    this.all.forEach(change);
    const builds = [this.plain.grunt(this.task, { env }), this.affected.grunt(`affected:${this.task}`, { env })];
    const [plain, ...others] = await Promise.all(this.watched ? [...builds, this.#buildInWatch()] : builds);
    this.#log.push(`${name}: ${others.map(({ out }) => plans(out).join(', ')).join(' | ')}`);
    if (fails !== null) assert.equal(plain.code !== 0, fails, `${name}: the plain command\n${plain.out}`);
    others.forEach(({ code, out }, index) => {
      const context = `${index ? 'in the watch' : 'on the command line'}\n${this.#log.join('\n')}\n${out}`;
      assert.equal(code, index ? Math.sign(plain.code) : plain.code, context);
      const [expected, actual] = [this.plain, this.all[index + 1]].map((p) => p.tree());
      const names = Object.keys({ ...expected, ...actual }).filter((file) => !this.ignore?.test(file));
      const file = names.find((each) => expected[each] !== actual[each]);
      assert.equal(
        actual[file],
        expected[file],
        `${file} differs ${context}\n${actual[file]?.slice(0, 500)}\n${expected[file]?.slice(0, 500)}`,
      );
    });
    this.out = others[0].out;
    return plans(this.out).join('\n');
  }

  /** The watch cannot go on in a folder that has moved, or with other variables. */
  async stopWatching() {
    await this.#watch?.stop();
    [this.all, this.watched] = [this.all.slice(0, 2), undefined];
  }

  async #buildInWatch() {
    this.#watch ??= await this.watched.watch();
    this.watched.write('../next', String(this.#log.length));
    this.watched.rename('../next', '../go');
    const out = await this.#watch.until(/watch:go (passed|failed)/);
    return { out, code: out.endsWith('passed') ? 0 : 1 };
  }
}

module.exports = { Twins };
