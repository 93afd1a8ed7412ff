// Ways to measure a real `grunt` command. Memory and CPU come from /proc, so they need Linux.
const fs = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { childrenOf } = require('../rig/project');
const { sourceName, sourceText } = require('./projects');

/** Longer than grunt-contrib-watch's 500 ms debounce, and about what a person takes between saves. */
const BETWEEN_SAVES_MS = 1200;
const CLOCK_TICKS_PER_SECOND = 100;
let edits = 0;

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((values.length - 1) / 2)] + sorted[Math.floor(values.length / 2)]) / 2;
}

function save(project, index = 0) {
  project.write(sourceName(index), sourceText(`${++edits}.5`));
}

/** Medians of whole commands. They take turns, so that a slow spell of the machine hits all alike. */
async function commands(project, argLists, { rounds, before = () => {} }) {
  const times = argLists.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, args] of argLists.entries()) {
      before();
      const start = performance.now();
      await project.passes(args);
      times[index].push(performance.now() - start);
    }
  }
  return times.map(median);
}

/** Starts a watch and saves until it reacts: grunt-contrib-watch says "Waiting..." before it is ready. */
async function startWatch(project, args) {
  const start = performance.now();
  const watch = project.startGrunt(['watch', ...args]);
  await watch.until('Waiting...');
  if (args.includes('--begin')) await watch.round();
  save(project);
  const again = setInterval(() => save(project), 50);
  await watch.until('File "').finally(() => clearInterval(again));
  return { watch, startUp: performance.now() - start };
}

async function quiet(watch) {
  for (let length = -1; length !== watch.raw.length; await sleep(BETWEEN_SAVES_MS)) length = watch.raw.length;
  watch.skip();
}

/** The median time from a save to the task `mark`. */
async function latency(project, args, saves = 9) {
  const { watch } = await startWatch(project, args);
  await watch.round();
  await quiet(watch);
  const times = [];
  for (let index = 1; index <= saves; index++) {
    const start = performance.now();
    save(project, index);
    await watch.until('MARK');
    times.push(performance.now() - start);
    await watch.round();
    await quiet(watch);
  }
  await watch.stop();
  return median(times);
}

/** Medians of the time from `save(index)` to `sign`, in commands that are all running. They take turns. */
async function reactions(runs, saves = 15) {
  const times = runs.map(() => []);
  for (const { command } of runs) await quiet(command);
  // The first two warm each tool up.
  for (let index = -2; index < saves; index++) {
    for (const [at, { command, save, sign }] of runs.entries()) {
      const start = performance.now();
      save(index + 2);
      await command.until(sign);
      if (index >= 0) times[at].push(performance.now() - start);
      await quiet(command);
    }
  }
  return times.map(median);
}

/** The time of one command, and the most memory that it held. */
async function timed(start) {
  const begun = performance.now();
  const command = start();
  let memory = 0;
  const sampler = setInterval(() => (memory = peakMegabytes(command.child.pid) ?? memory), 20);
  const { code, out } = await command.ended.finally(() => clearInterval(sampler));
  if (code !== 0) throw new Error(out);
  return { time: performance.now() - begun, memory };
}

/** The CPU time of all the children that this process has waited for, in milliseconds. */
function cpuOfChildren() {
  const fields = fs.readFileSync('/proc/self/stat', 'utf8').split(') ')[1].split(' ');
  return ((Number(fields[13]) + Number(fields[14])) * 1000) / CLOCK_TICKS_PER_SECOND;
}

/** The time that a command takes, and the CPU time of all its processes. */
async function costOf(run) {
  const [begun, before] = [performance.now(), cpuOfChildren()];
  await run();
  return { time: performance.now() - begun, cpu: cpuOfChildren() - before };
}

function peakMegabytes(pid) {
  try {
    return Number(/VmHWM:\s+(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
  } catch {
    return undefined;
  }
}

/** The share of a core that a command and its children use while nothing changes. */
async function idleCpu({ child: { pid } }, seconds) {
  const before = total(pid, cpuSeconds);
  await sleep(seconds * 1000);
  return (100 * (total(pid, cpuSeconds) - before)) / seconds;
}

function family(pid) {
  return [pid, ...childrenOf(pid).flatMap(family)];
}

function total(pid, read) {
  return family(pid).reduce((sum, member) => sum + read(member), 0);
}

const megabytes = (pid) => Number(/VmRSS:\s+(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
const cpuSeconds = (pid) =>
  fs
    .readFileSync(`/proc/${pid}/stat`, 'utf8')
    .split(') ')[1]
    .split(' ')
    .slice(11, 13)
    .reduce((sum, ticks) => sum + Number(ticks), 0) / CLOCK_TICKS_PER_SECOND;

/** The median start-up of each watch. They take turns. */
async function startUps(project, argLists, rounds) {
  const times = argLists.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, args] of argLists.entries()) {
      const { watch, startUp } = await startWatch(project, args);
      times[index].push(startUp);
      await watch.stop();
    }
  }
  return times.map(median);
}

/** One start-up, then the memory and the share of a core of all processes while nothing changes. */
async function footprint(project, args, idleSeconds) {
  const { watch, startUp } = await startWatch(project, args);
  await quiet(watch);
  const [memory, cpu] = [total(watch.child.pid, megabytes), await idleCpu(watch, idleSeconds)];
  await watch.stop();
  return { startUp, memory, cpu };
}

module.exports = { commands, costOf, footprint, idleCpu, latency, median, reactions, startUps, timed };
