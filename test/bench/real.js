// Published projects, by the CPU time of all their processes.
const fs = require('node:fs');
const path = require('node:path');
const { PROJECTS, append, createIn } = require('../real/projects');
const { Project, ROOT } = require('../rig/project');
const { median } = require('./measure');
const { faster, within } = require('./rows');

const EDIT_GOALS = { 'a controller': 3, 'a theme': 2 };
const ROUNDS = 3;

/** The CPU time of all the children that this process has waited for, in milliseconds. */
function cpuOfChildren() {
  const fields = fs.readFileSync('/proc/self/stat', 'utf8').split(') ')[1].split(' ');
  return (Number(fields[13]) + Number(fields[14])) * 10;
}

async function measure(make, name, { tasks, gruntfile = 'Gruntfile.js', outputs, edits }) {
  const [[title, [file, text]]] = Object.entries(edits);
  let original;
  const steps = [
    ['first build', (p) => (original = p.read(file))],
    ['nothing changed', () => {}, 4],
    [`edit of ${title}`, append(file, text(1)), EDIT_GOALS[title]],
    ['undo', (p) => p.write(file, original), 4],
    ['outputs deleted', (p) => outputs.forEach((each) => p.remove(each)), 4],
  ];
  const ways = [(p) => p.passes(tasks.map((task) => `affected:${task}`)), (p) => p.passes(tasks)];
  const times = steps.map(() => ways.map(() => []));
  for (let round = 0; round < ROUNDS; round++) {
    const projects = ways.map(() => make(new Project({}, { from: path.join(ROOT, 'test/real', name) })));
    for (const p of projects) createIn(p, name);
    projects[0].write(
      gruntfile,
      projects[0].read(gruntfile).replace(/^module\.exports = .*/m, "$&\ngrunt.loadNpmTasks('grunt-simplebuild');"),
    );
    for (const [step, [, change]] of steps.entries()) {
      for (const [way, p] of projects.entries()) {
        change(p);
        const before = cpuOfChildren();
        await ways[way](p);
        times[step][way].push(cpuOfChildren() - before);
      }
    }
  }
  steps.forEach(([step, , goal], index) => {
    const row = [`${name}, \`${tasks.join(' ')}\`: ${step}`, ...times[index].map(median)];
    return index === 0 ? within(...row, 1.2) : faster(...row, goal);
  });
}

module.exports = {
  async real(make) {
    for (const [name, project] of Object.entries(PROJECTS)) await measure(make, name, project);
  },
};
