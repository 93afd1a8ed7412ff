/** Runs jobs in fresh Grunt processes, and keeps the next one started. */
import { spawn, type ChildProcess } from 'node:child_process';
import { EventEmitter } from 'node:events';
import fs from 'node:fs';
import { expectChild } from '../../builds/child-report';
import { statOf } from '../../files/stamp';
import type { Internals } from '../../grunt/internals';
import type { PendingFiles } from '../../narrow/pending-files';
import { messageOf } from '../../text/words';
import { placeOf, type Target } from '../config/targets';
import type { Journal } from '../observe/journal';
import type { PlanServer } from '../plan/plan-server';
import { commandFor, type Command } from './command';
import type { BuildListener, Job, Outcome, WriteListener } from './job';
import { pluginModules } from './plugin-modules';
import { endTrees, newMark, RUN_MARK, WATCH_MARK } from './process-tree';
import type { Answer, FromRunner, Order, Question, ToRunner } from './protocol';

export interface SpawnedRun {
  target: Target;
  job: Job;
  pending: PendingFiles;
  signal: AbortSignal;
  writes: WriteListener;
  build: BuildListener | undefined;
  journal: Journal | undefined;
}

/** Emits each `line` of its process's report. */
class Runner extends EventEmitter<{ line: [FromRunner] }> {
  readonly mark = newMark();
  readonly key: string;
  readonly child: ChildProcess;
  readonly started: Promise<unknown>;
  /** The exit code, or the error that kept it from starting. */
  readonly ended: Promise<number | Error>;

  constructor(command: Command) {
    super();
    const { nodeFlags, script, args, cwd, env } = command;
    const { report, env: own } = expectChild<FromRunner>({});
    this.key = JSON.stringify(command);
    this.child = spawn(process.execPath, [...nodeFlags, '--require', require.resolve('./runner'), script, ...args], {
      cwd,
      env: { ...env, ...own, [RUN_MARK]: this.mark },
      stdio: ['inherit', 'inherit', 'inherit', 'ipc'],
    });
    const readOn = (): void => report.read().forEach((line) => this.emit('line', line));
    // Once both have it open the file needs no name, and a kill then leaves nothing behind.
    const unlink = (): void => fs.rmSync(report.file, { force: true });
    process.on('exit', unlink);
    this.child.on('message', readOn).once('close', () => {
      readOn();
      return report.close();
    });
    this.ended = new Promise((resolve) => this.child.on('error', resolve).on('close', (code) => resolve(code ?? 1)));
    this.started = Promise.race([this.ended, new Promise((resolve) => this.child.once('message', resolve))]);
    void this.started.then(() => {
      unlink();
      return process.off('exit', unlink);
    });
  }

  send(message: ToRunner): void {
    // A process that is gone shows in `ended`.
    if (this.child.connected) this.child.send(message, () => {});
  }

  /** An idle process must not hide that a task in the watch's own is stuck. */
  holdsProcessOpen(holds: boolean): void {
    for (const handle of [this.child, this.child.channel]) handle?.[holds ? 'ref' : 'unref']();
  }
}

async function answer(server: PlanServer, { method, args }: Question): Promise<Answer> {
  try {
    return { kind: 'answer', value: await Reflect.apply(server[method], server, args) };
  } catch (error) {
    return { kind: 'answer', error: messageOf(error) };
  }
}

export class Spawner {
  private spare: Runner | undefined;
  /** By target, the process of its last run, where that has stayed. */
  private readonly warm = new Map<string, { runner: Runner; key: string }>();
  private modules: string[];
  private readonly unfit = new Set<string>();

  constructor(private readonly grunt: Internals) {
    this.modules = pluginModules(grunt);
  }

  /** Resolves when the process no longer minds a change of the terminal's mode. */
  async keepSpare(target: Target, isFunction: boolean): Promise<void> {
    const command = commandFor(this.grunt, target, [], isFunction);
    const isAlive = this.spare?.child.exitCode === null && this.spare.child.signalCode === null;
    // What `--preload` loads is the user's, and would run too early.
    if (
      (isAlive && this.spare?.key === JSON.stringify(command)) ||
      this.grunt.option('preload') ||
      !statOf(command.cwd)
    )
      return;
    this.dropSpare();
    const spare = (this.spare = new Runner(command));
    spare.on('line', (message) => message.kind === 'unfit' && this.unfit.add(message.module));
    spare.send({ kind: 'preload', modules: this.modules.filter((module) => !this.unfit.has(module)) });
    spare.holdsProcessOpen(false);
    await spare.started;
  }

  dropSpare(): void {
    this.spare?.child.kill('SIGKILL');
    this.spare = undefined;
  }

  async run(run: SpawnedRun): Promise<Outcome> {
    const { target, job, pending } = run;
    const names = job.work?.every((item) => typeof item === 'string') ? job.work : undefined;
    // grunt-contrib-watch puts `tasks` on the command line, so people list flags there.
    const hasFlags = names?.some((name) => name.startsWith('-')) === true;
    const command = commandFor(this.grunt, target, hasFlags && names ? names : [], job.work === undefined);
    if (!statOf(command.cwd)?.isDirectory())
      throw new Error(`${placeOf(target)}.options.cwd names ${command.cwd}, which is not a folder.`);
    const order: Order = {
      sessionId: WATCH_MARK,
      lasting: run.build?.lasting,
      mayStay: names && !hasFlags && target.options.spawn === undefined && target.options.spare !== false,
      kind: 'run',
      ...(names ? { tasks: hasFlags ? undefined : names } : { job }),
      pending: names ? [] : pending.all(),
    };

    const key = JSON.stringify([command, order.tasks, order.mayStay]);
    const warm = this.warm.get(target.name);
    this.warm.delete(target.name);
    if (warm?.key !== key) warm?.runner.child.kill('SIGKILL');
    const runIn = async (runner: Runner | undefined): Promise<Outcome | undefined> =>
      runner && this.runIn(runner, order, run, () => this.warm.set(target.name, { runner, key }));
    const takeSpare = (): Runner | undefined => {
      const spare =
        target.options.spare !== false && this.spare?.key === JSON.stringify(command) ? this.spare : undefined;
      if (spare) this.spare = undefined;
      return spare;
    };
    const outcome: Outcome = (await runIn(warm?.key === key ? warm.runner : undefined)) ??
      (await runIn(takeSpare())) ??
      (await runIn(new Runner(command))) ?? { kind: 'failed' };
    if (outcome.kind === 'passed') for (const name of names ?? []) await pending.settle(name);
    return outcome;
  }

  /** Returns undefined if the process ended before it took the order, so that another can be tried. */
  private async runIn(
    runner: Runner,
    order: Order,
    { pending, signal, writes, build, journal }: SpawnedRun,
    onWarm: () => void,
  ): Promise<Outcome | undefined> {
    let accepted = false;
    let warned = false;
    let server: PlanServer | undefined;
    runner.holdsProcessOpen(true);
    let stay = (): void => {};
    const stays = new Promise<number>((resolve) => (stay = () => resolve(0)));
    const onMessage = (message: FromRunner): void => {
      if (message.kind === 'accepted') accepted = true;
      else if (message.kind === 'pending') pending.take(message.pending);
      else if (message.kind === 'usage') build?.report(message.usage);
      else if (message.kind === 'wrote') writes.wrote(message.file);
      else if (message.kind === 'escaped') writes.escaped();
      else if (message.kind === 'serverEnded') build?.onEnd(message.id);
      else if (message.kind === 'serving' && build) {
        const { lasting } = build;
        const own = Object.keys(message.lasting.servers).filter((id) => !Object.hasOwn(lasting.servers, id));
        Object.assign(lasting, message.lasting);
        // A server that has died starts again with the next run.
        void runner.ended.then(() => own.forEach((id) => Reflect.deleteProperty(lasting.servers, id)));
        runner.holdsProcessOpen(false);
        stay();
      } else if (message.kind === 'ending') {
        if (build && message.lasting) build.lasting.watches = message.lasting.watches;
        warned = message.warned;
        if (message.stays) {
          runner.off('line', onMessage);
          runner.holdsProcessOpen(false);
          onWarm();
          stay();
        }
        if (message.modules.length > 0)
          this.modules = [...new Set([...message.modules, ...this.modules])].filter((file) => statOf(file));
      } else if (message.kind === 'question') {
        server ??= new (require('../plan/plan-server') as typeof import('../plan/plan-server')).PlanServer(
          this.grunt,
          journal,
        );
        void answer(server, message).then((reply) => runner.send(reply));
      }
    };
    runner.on('line', onMessage);
    runner.send(order);

    let ending: Promise<void> | undefined;
    const { pid } = runner.child;
    // SIGINT, as grunt-contrib-watch sends: tasks may clean up on it.
    const interrupt = (): void => {
      ending = endTrees({ roots: pid ? [pid] : [], mark: runner.mark }, 'SIGINT');
    };
    if (signal.aborted) interrupt();
    signal.addEventListener('abort', interrupt);
    const result = await Promise.race([runner.ended, stays]);
    signal.removeEventListener('abort', interrupt);
    await ending;
    await server?.close();

    if (signal.aborted) return { kind: 'interrupted' };
    if (result instanceof Error) throw new Error(`Cannot start Grunt: ${messageOf(result)}`, { cause: result });
    return accepted ? { kind: result === 0 && !warned ? 'passed' : 'failed' } : undefined;
  }
}
