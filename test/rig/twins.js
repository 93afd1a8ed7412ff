// Copies of one project that get the same edits. One runs the plain command, and the others `affected:`.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { isDeepStrictEqual } = require('node:util');
const { digestOfContents } = require('../../dist/files/archive');
const { plans } = require('./site');

/** Only the file `go` starts a build, so that a step can make several edits first. */
const watchConfig = (task, spawn) => `grunt.config('watch', {
  options: { spawn: ${spawn} },
  all: { files: ['**', '!{node_modules,go*}{,/**}'], options: { dot: true } },
  knobs: { files: 'knobs.json', options: { reload: true } },
  go: { files: '../go', tasks: 'affected:${task}' },
});`;

/** A function with no options. In the narrowed form, `go` lists the files that the step has changed. */
const FUNCTIONS = {
  affected: (task) => `() => 'affected:${task}'`,
  narrowed: (task) => `() => ({ task: '${task}', files: JSON.parse(require('fs').readFileSync('../go', 'utf8')) })`,
};
const functionConfig = (tasks) => `grunt.config('watch', {
  config: { files: ['knobs.json', 'Gruntfile.js', '{data,names}/*'], options: { reload: true } },
  go: { files: '../go', tasks: ${tasks} },
});`;

/** Added to a Gruntfile. */
const WATCH = (config) => `
  const define = module.exports;
  module.exports = (grunt) => {
    define(grunt);
    grunt.loadNpmTasks('grunt-simplebuild');
    ${config}
  };`;

class Twins {
  /** By copy, its `grunt watch`. */
  #watches = new Map();
  #follower;
  /** Of the last step, if that passed. */
  #lastOptions;
  #lastCode;
  #log = [];

  /**
   * `make` makes a project. With `spawn`, one more copy is built by a watch. With `command`, one more is built by this
   * package's command, from the Gruntfile as it is. With `follow`, one more is built by its `--watch`. Each of `functions`
   * is a form in which a watch's function names the task, in one more copy. The narrowed one is also given `alwaysNamed`.
   * What `printed` matches must be the same in each output. Archives that match `byMembers` may differ in their times.
   */
  constructor(
    make,
    files,
    task,
    {
      spawn,
      command,
      follow,
      functions = [],
      alwaysNamed = [],
      ignoreNarrowed,
      printed,
      byMembers,
      startsGrunt,
      ignore,
      ignoreFollowed,
      gruntfile = 'Gruntfile.js',
      ...options
    } = {},
  ) {
    Object.assign(this, { task, alwaysNamed, ignore, ignoreFollowed, ignoreNarrowed, printed, byMembers, startsGrunt });
    const copy = (isWanted = true) => (isWanted ? make(files, options) : undefined);
    [this.plain, this.affected, this.watched, this.commanded] = [
      copy(),
      copy(),
      copy(spawn !== undefined),
      copy(!!command),
    ];
    this.gruntfile = gruntfile;
    this.affected.lastCheck = () => this.#lastOptions && this.settles();
    this.followed = copy(!!follow);
    this.byFunction = Object.fromEntries(functions.map((form) => [form, copy()]));
    const addWatch = (p, config) => p?.write(gruntfile, p.read(gruntfile) + WATCH(config));
    for (const p of [this.plain, this.affected, this.watched])
      addWatch(p, spawn === undefined ? '' : watchConfig(task, spawn));
    for (const [form, p] of Object.entries(this.byFunction)) addWatch(p, functionConfig(FUNCTIONS[form](task)));
  }

  get all() {
    return [this.plain, this.affected, ...this.#inWatches, this.commanded].filter(Boolean);
  }

  get #inWatches() {
    return [this.watched, ...Object.values(this.byFunction)].filter(Boolean);
  }

  /** Makes the change in each copy, builds each, and compares. Resolves to the lines of `affected:`. */
  async step(name, change = () => {}, { fails = false, flags = [], ...options } = {}) {
    const before = this.followed?.tree();
    const unnamed = this.#log.length > 0 ? this.byFunction.narrowed?.tree() : {};
    for (const p of this.all) await change(p);
    // A watch may take a step's edits for two saves. A task that works in place would then run once more than the plain one.
    if (this.#follower) await this.#follower.whilePaused(() => change(this.followed));
    else if (this.followed) await change(this.followed);
    const isChange = before && !isDeepStrictEqual(before, this.followed.tree());
    const tasks = [this.task].flat();
    const [plain, ...others] = await Promise.all([
      this.plain.grunt([...tasks, ...flags], options),
      this.affected.grunt([...tasks.map((task) => `affected:${task}`), ...flags], options),
      ...this.#inWatches.map((p) => this.#buildInWatch(p, unnamed)),
      ...(this.commanded ? [this.commanded.startCommand([...tasks, ...flags], options).ended] : []),
    ]);
    this.#log.push(`${name}: ${others.map(({ out }) => plans(out).join(', ')).join(' | ')}`);
    if (fails !== null) assert.equal(plain.code !== 0, fails, `${name}: the plain command\n${plain.out}`);
    const expected = this.plain.tree();
    others.forEach(({ code, out }, index) => {
      const p = this.all[index + 1];
      const context = `${this.#nameOf(p)}\n${this.#log.join('\n')}\n${out}`;
      assert.equal(code, this.#watches.has(p) ? Math.sign(plain.code) : plain.code, context);
      assert.equal(this.#differenceOf(p, expected, out, plain.out), undefined, context);
    });
    // A file that nothing reads causes no run there.
    const isNoticed = isChange && plans(others[0].out).some((line) => /of \d+ \((?!nothing changed)/.test(line));
    if (this.followed)
      await this.#follow(expected, plain, isNoticed || (isChange && plain.code !== this.#lastCode), flags, options);
    this.#lastCode = plain.code;
    this.#lastOptions = plain.code === 0 && !flags.includes('--force') && { flags, ...options };
    [this.out, this.commandOut] = [others[0].out, others.at(-1).out];
    return plans(this.out).join('\n');
  }

  #nameOf(p) {
    if (p === this.commanded) return 'through the command';
    const form = Object.keys(this.byFunction).find((each) => this.byFunction[each] === p);
    if (form) return `through a function, in the ${form} form`;
    return p === this.watched ? 'in the watch' : 'under affected:';
  }

  #differenceOf(p, expected, out, plainOut) {
    const actual = p.tree();
    const hasOwnGruntfile = ![this.affected, this.watched].includes(p);
    const isCompared = (file) =>
      !this.ignore?.test(file) &&
      !(p === this.followed && this.ignoreFollowed?.test(file)) &&
      !(p === this.byFunction.narrowed && this.ignoreNarrowed?.test(file)) &&
      !(hasOwnGruntfile && path.basename(file) === path.basename(this.gruntfile));
    const hasSameMembers = (name) =>
      this.byMembers &&
      this.byMembers.test(name) &&
      actual[name] &&
      expected[name] &&
      new Set([p, this.plain].map((each) => digestOfContents(name, fs.readFileSync(each.path(name))))).size === 1;
    const file = Object.keys({ ...expected, ...actual }).find(
      (each) => isCompared(each) && expected[each] !== actual[each] && !hasSameMembers(each),
    );
    if (file) return `${file} differs\n${actual[file]?.slice(0, 500)}\n${expected[file]?.slice(0, 500)}`;
    // `{ task, files }` does not repeat what a skipped unit printed.
    if (p === this.byFunction.narrowed) return undefined;
    const [said, meant] = [out, plainOut].map((text) => this.printed && JSON.stringify(text.match(this.printed)));
    return said === meant ? undefined : `it printed ${said}, and not ${meant}`;
  }

  /** Nothing but the edits starts a run there. Several may come, and one must end as the plain build has. */
  async #follow(expected, plain, isChange, flags, options) {
    if (this.#follower && !isChange) return;
    this.#follower ??= this.followed.startCommand([this.task, flags, '--watch'].flat(), options);
    for (let difference = 'no run'; difference;) {
      this.followOut = await this.#follower
        .round()
        .catch((error) => assert.fail(`under --watch, ${difference}\n${this.#log.join('\n')}\n${error.message}`));
      const hasFailed = / failed in /.test(this.followOut);
      difference =
        hasFailed === (plain.code !== 0)
          ? this.#differenceOf(this.followed, expected, this.followOut, plain.out)
          : 'another verdict';
    }
  }

  /**
   * The third build in a row with no change must go without Grunt, unless the case names its reason in `startsGrunt`. That
   * finds an input which never holds. Every story ends with this.
   */
  async settles() {
    const { flags, ...options } = this.#lastOptions;
    const build = (...more) => (this.commanded ?? this.affected).builds([this.task, flags, more].flat(), options);
    await this.stopWatching();
    for (let round = this.commanded ? 1 : 0; round < 3; round++)
      if ((await build()).includes('without starting Grunt (')) return;
    const { out } = await (this.commanded ?? this.affected).startCommand(
      [this.task, flags, '--verbose'].flat(),
      options,
    ).ended;
    const [reason] = out.split('\n');
    assert.ok(this.startsGrunt?.test(reason), reason);
  }

  /** Whether the command's last build went without Grunt. */
  get tookShortcut() {
    return this.commandOut.includes('without starting Grunt (') && !this.commandOut.includes('Done');
  }

  /** The watch cannot go on in a folder that has moved, or with other variables. */
  async stopWatching() {
    await Promise.all([...this.#watches.values(), this.#follower].map((command) => command?.stop()));
    this.watched = this.followed = this.#follower = undefined;
    this.byFunction = {};
  }

  /** `before` is the narrowed copy's tree before the step's change. */
  async #buildInWatch(p, before) {
    if (!this.#watches.has(p)) this.#watches.set(p, await p.watch());
    const now = p === this.byFunction.narrowed ? p.tree() : before;
    const changed = Object.keys({ ...before, ...now }).filter((name) => before[name] !== now[name]);
    p.write('../next', JSON.stringify([...changed, ...this.alwaysNamed]));
    p.rename('../next', '../go');
    const out = await this.#watches.get(p).until(/watch:go (passed|failed)/);
    if (p === this.byFunction.narrowed) this.narrowedOut = out;
    return { out, code: out.endsWith('passed') ? 0 : 1 };
  }
}

module.exports = { Twins };
