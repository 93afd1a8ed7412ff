// A temporary project. Its packages are links to those of this repository.
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { Command } = require('./command');

const ROOT = path.resolve(__dirname, '../..');
const GRUNT = path.join(ROOT, 'node_modules/grunt/bin/grunt');
const COMMAND = path.join(ROOT, require('../../package.json').bin['grunt-simplebuild']);
const bin = (name) => path.join(ROOT, 'node_modules/.bin', name);

/** The text of a Gruntfile. `setup` is copied as text, so it gets what it needs through `values`. */
function gruntfile(setup, values = {}) {
  return `module.exports = (grunt) => { (${setup})(grunt, ${JSON.stringify(values)}); };\n`;
}

class Project {
  #commands = [];

  constructor(files = {}, { packages = [], folder = 'project', from = ROOT, under = os.tmpdir() } = {}) {
    this.from = from;
    this.home = fs.realpathSync(fs.mkdtempSync(path.join(under, 'simplebuild-')));
    this.root = path.join(this.home, folder);
    fs.mkdirSync(this.root, { recursive: true });
    if (packages) this.install('grunt', 'grunt-simplebuild', ...packages);
    this.write(files);
  }

  install(...names) {
    for (const name of names)
      this.link(
        `node_modules/${name}`,
        name === 'grunt-simplebuild' ? ROOT : path.join(this.from, 'node_modules', name),
      );
  }

  path(name = '') {
    return path.resolve(this.root, name);
  }

  /** Takes one name and its content, or an object of them. A function stands for a Gruntfile. */
  write(name, content) {
    if (typeof name === 'object') return Object.entries(name).forEach((entry) => this.write(...entry));
    fs.mkdirSync(path.dirname(this.path(name)), { recursive: true });
    fs.writeFileSync(this.path(name), typeof content === 'function' ? gruntfile(content) : content);
  }

  edit(name, from, to) {
    const text = this.read(name);
    if (!text.includes(from)) throw new Error(`${name} does not hold ${from}`);
    this.write(name, text.replace(from, to));
  }

  link(name, target) {
    fs.mkdirSync(path.dirname(this.path(name)), { recursive: true });
    fs.symlinkSync(target, this.path(name));
  }

  read(name) {
    return fs.readFileSync(this.path(name), 'utf8');
  }

  exists(name) {
    return fs.existsSync(this.path(name));
  }

  remove(name) {
    fs.rmSync(this.path(name), { recursive: true, force: true });
  }

  rename(from, to) {
    fs.renameSync(this.path(from), this.path(to));
  }

  /** The content of each file below `folder`, by name. */
  snapshot(folder) {
    const names = this.exists(folder) ? fs.readdirSync(this.path(folder), { recursive: true }).sort() : [];
    const files = names.filter((name) => fs.statSync(this.path(`${folder}/${name}`)).isFile());
    return Object.fromEntries(files.map((name) => [name, this.read(`${folder}/${name}`)]));
  }

  /** Everything in the project but its packages: each file with its mode and bytes, each link, each folder. */
  tree(folder = '') {
    const entries = fs
      .readdirSync(this.path(folder), { withFileTypes: true })
      .filter(({ name }) => name !== 'node_modules');
    return Object.assign(
      {},
      ...entries.map((entry) => {
        const name = path.join(folder, entry.name);
        if (entry.isSymbolicLink()) return { [name]: `-> ${fs.readlinkSync(this.path(name))}` };
        const mode = fs.statSync(this.path(name)).mode.toString(8);
        if (entry.isDirectory()) return { [name]: mode, ...this.tree(name) };
        return { [name]: `${mode} ${fs.readFileSync(this.path(name), 'latin1').replaceAll(this.root, '<root>')}` };
      }),
    );
  }

  /** Renames the project's folder, to another depth. Linked packages that lie near it would be expected to move too. */
  move() {
    const isNearPackages = ROOT.split(path.sep)[1] === this.home.split(path.sep)[1];
    const folder = fs.mkdtempSync(path.join(this.home, 'moved-'));
    const root = isNearPackages ? `${folder}-elsewhere` : path.join(folder, 'elsewhere');
    fs.renameSync(this.root, root);
    this.root = root;
  }

  start(file, args = [], { cwd, ...options } = {}) {
    const command = new Command(file, args, { cwd: this.path(cwd), ...options });
    this.#commands.push(command);
    return command;
  }

  node(args, options) {
    return this.start(process.execPath, args, options).ended;
  }

  startGrunt(args = [], { nodeFlags = [], ...options } = {}) {
    // Grunt 0.4 has no command of its own.
    const own = path.join(this.from, 'node_modules/grunt/bin/grunt');
    const command = fs.existsSync(own) ? own : require.resolve('grunt-cli/bin/grunt');
    return this.start(process.execPath, [...nodeFlags, command, ...[args].flat()], options);
  }

  grunt(args, options) {
    return this.startGrunt(args, options).ended;
  }

  /** Starts this package's own command. */
  startCommand(args = [], options = {}) {
    return this.start(process.execPath, [COMMAND, ...[args].flat()], options);
  }

  /** The output of that command, which must pass. */
  async builds(args, options) {
    const { code, out } = await this.startCommand(args, options).ended;
    if (code !== 0) throw new Error(`grunt-simplebuild ${args} exited with ${code}:\n${out}`);
    return out;
  }

  /** The output of a Grunt command that must pass. */
  async passes(args, options) {
    const { code, out } = await this.grunt(args, options);
    if (code !== 0) throw new Error(`grunt ${args} exited with ${code}:\n${out}`);
    return out;
  }

  /** The output of a Grunt command that must fail. */
  async fails(args, options) {
    const { code, out } = await this.grunt(args, options);
    if (code === 0) throw new Error(`grunt ${args} passed:\n${out}`);
    return out;
  }

  async watch(args = 'watch', options) {
    const command = this.startGrunt(args, options);
    await command.until('Waiting...');
    return command;
  }

  async dispose() {
    await Promise.all(this.#commands.map((command) => command.dispose()));
    fs.rmSync(this.home, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** To be called in a `describe`. Gives a function that makes projects, which are removed after each test. A project's
 * `lastCheck` is made first. */
function projects(defaults = {}) {
  const made = [];
  afterEach(async function () {
    const all = made.splice(0);
    try {
      if (this.currentTest.state === 'passed') for (const project of all) await project.lastCheck?.();
    } catch (error) {
      // A hook that throws would end the file's other tests too.
      this.test.error(error);
    } finally {
      await Promise.all(all.map((project) => project.dispose()));
    }
  });
  return (files, options) => made[made.push(new Project(files, { ...defaults, ...options })) - 1];
}

/** To be called in a `describe`. Each test then runs in a new project with these files, which the result gives. */
function insideProject(files, options) {
  const make = projects({ packages: null });
  const start = process.cwd();
  let project;
  beforeEach(() => {
    project = make(Array.isArray(files) ? Object.fromEntries(files.map((name) => [name, ''])) : files, options);
    process.chdir(project.root);
  });
  afterEach(() => process.chdir(start));
  return () => project;
}

function childrenOf(pid) {
  return fs.readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number);
}

function isRunning(pid) {
  try {
    return !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

module.exports = { COMMAND, GRUNT, Project, ROOT, bin, childrenOf, gruntfile, insideProject, isRunning, projects };
