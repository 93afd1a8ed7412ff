/** One watch. It feeds changes and keys to the scheduler, and carries out what that decides. */
import { isatty } from 'node:tty';
import type { Internals } from '../grunt/internals';
import { reportFailure } from '../grunt/scope';
import { announce, changesByTarget, requestFor, wantsReload } from './dispatch';
import type { TargetUsage } from './follow/usage';
import type { KeyCommand, Keys } from './keys';
import { Lifetime } from './lifetime';
import { LoopGuard } from './loops';
import type { Observed } from './observe/file-watcher';
import { Reporter, type WatchEvent } from './reporter';
import { Runs } from './runs';
import { step, type Batch, type Effect, type State, type Trigger } from './scheduler';
import { Setup } from './setup';

export type SessionEnd = { kind: 'quit' } | { kind: 'error'; error: unknown } | { kind: 'failure'; exitCode: number };

/** How long a run that may be a server keeps other targets waiting. */
const SERVER_AFTER_MS = 3000;
const EVERYTHING: Batch = { changes: new Map(), initial: true };

export class Session {
  private readonly loops = new LoopGuard();
  private readonly report: (event: WatchEvent) => void;
  private readonly setup: Setup;
  private readonly lifetime: Lifetime;
  private readonly runs: Runs;
  private readonly keys: Keys | undefined;
  private state: State = { kind: 'idle' };
  private interruption = new AbortController();
  private wakeTimer: NodeJS.Timeout | undefined;
  private needsReload = false;
  private isOver = false;
  /** The target that ran last is the likeliest to run next. */
  private lastTarget = '';

  /** Throws for config that cannot work. `onEnd` is called once, unless a signal ends the process. */
  constructor(
    private readonly grunt: Internals,
    private readonly task: string,
    chosen: string[],
    private readonly onEnd: (ending: SessionEnd) => void,
    gruntfileUsage?: TargetUsage,
  ) {
    const reporter = new Reporter(grunt);
    this.report = (event) => this.isOver || reporter.report(event);
    this.setup = new Setup(
      grunt,
      task,
      chosen,
      {
        changed: (observed, targets) => this.onObserved(observed, targets),
        failed: (error) => this.end({ kind: 'error', error }),
      },
      this.report,
      gruntfileUsage,
    );
    this.lifetime = new Lifetime(() => this.stop());
    const { setup, loops, lifetime, report } = this;
    this.runs = new Runs({
      grunt,
      setup,
      loops,
      lifetime,
      report,
      rerun: (target, batch) => this.request([[target, batch]]),
    });
    if (isatty(0) && isatty(1))
      this.keys = new (require('./keys') as typeof import('./keys')).Keys((command) => this.onCommand(command));
    this.guard(this.start());
  }

  private async start(): Promise<void> {
    const { setup } = this;
    await setup.start();
    const atBegin = setup.targets.filter((target) => target.options.atBegin === true);
    const resting = atBegin.length === 0 ? this.rest() : undefined;
    if (this.keys) await resting;
    this.report({
      kind: 'waiting',
      hasKeys: this.keys !== undefined,
      files: () => [...new Set(setup.targets.flatMap((target) => setup.sources.filesOf(target)))],
    });
    if (atBegin.length > 0) this.request(atBegin.map((target) => [target.name, EVERYTHING]));
    await resting;
  }

  /** Gets ready for the next save. */
  private async rest(): Promise<void> {
    const isResting = (): boolean => !this.isOver && (this.state.kind === 'idle' || this.state.kind === 'settling');
    if (!isResting()) return;
    const { targets } = this.setup;
    await this.runs.executor.prepare([...targets.filter(({ name }) => name === this.lastTarget), ...targets]);
    if (isResting()) this.keys?.listen();
  }

  private onObserved(observed: Observed, names: string[], mayInterrupt = true): void {
    const { grunt, setup, loops } = this;
    const { byTarget, looping, pause } = changesByTarget(
      observed,
      setup.targets.filter(({ name }) => names.includes(name)),
      setup.sources,
      loops,
    );
    const looped = names.filter((name) => looping.some((file) => setup.sources.matches(name, file)));
    if (looped.length > 0) this.report({ kind: 'loop', files: looping, targets: looped });
    for (const [target, changes] of byTarget) {
      this.needsReload ||= wantsReload(grunt, target, changes, setup.sources);
      announce(grunt, target, changes);
    }
    this.feed({
      kind: 'request',
      requests: byTarget
        .map(([target, changes]) => requestFor(grunt, target, changes, pause))
        .map((request) => (mayInterrupt ? request : { ...request, interrupts: false })),
    });
  }

  private onCommand(command: KeyCommand): void {
    const { failing } = this.runs;
    if (command === 'all') this.request(this.setup.targets.map(({ name }) => [name, EVERYTHING]));
    else if (command === 'failed' && failing.size > 0) this.request([...failing]);
    else if (command === 'quit') this.end({ kind: 'quit' });
    else this.report({ kind: command === 'failed' ? 'nothingFailed' : command });
  }

  private request(batches: [target: string, batch: Batch][]): void {
    this.feed({
      kind: 'request',
      requests: batches.map(([target, batch]) => ({ ...batch, target, delay: 0, interrupts: false })),
    });
  }

  private feed(input: Trigger): void {
    if (this.isOver) return;
    const { state, effects } = step(this.state, input, performance.now());
    this.state = state;
    for (const effect of effects) this.carryOut(effect);
  }

  private carryOut(effect: Effect): void {
    switch (effect.kind) {
      case 'wake':
        clearTimeout(this.wakeTimer);
        this.wakeTimer = setTimeout(() => this.feed({ kind: 'tick' }), Math.ceil(effect.at - performance.now()));
        return;
      case 'openRound':
        this.keys?.pause();
        return this.report({ kind: 'roundOpened' });
      case 'start':
        this.interruption = new AbortController();
        return this.guard(
          this.run(effect.target, effect.batch, this.interruption).then(() => this.feed({ kind: 'finished' })),
        );
      case 'interrupt':
        return this.interruption.abort();
      case 'closeRound':
        return this.closeRound();
    }
  }

  private async run(name: string, batch: Batch, interruption: AbortController): Promise<void> {
    const { setup, runs } = this;
    if (this.needsReload || setup.needsMending) await this.reload(name);
    else await setup.refresh();
    const target = setup.find(name);
    if (!target || this.isOver) return;

    this.lastTarget = name;
    let patience: NodeJS.Timeout | undefined;
    const leftRunning = new Promise<undefined>((resolve) => {
      patience = setInterval(() => {
        const othersWait =
          this.state.kind === 'running' && [...this.state.pending.keys()].some((other) => other !== name);
        if (!othersWait || !runs.mayNeverEnd(name)) return;
        this.report({ kind: 'leftRunning', target: name });
        resolve(undefined);
      }, SERVER_AFTER_MS).unref();
    });
    const outcome = await Promise.race([runs.run(target, batch, interruption), leftRunning]);
    clearInterval(patience);
    if (outcome?.exitCode && target.options.forever === false)
      return this.end({ kind: 'failure', exitCode: outcome.exitCode });
    await setup.refresh();
    const missed = setup.sources.buildOf(target)?.release(() => setup.sources.filesOf(target));
    if (missed?.size)
      this.onObserved({ changes: missed, shortLived: { files: [], folders: [] }, since: Date.now() }, [name], false);
  }

  private async reload(running: string): Promise<void> {
    const wasBroken = this.setup.needsMending;
    this.needsReload = false;
    await this.setup.reload();
    this.runs.executor.reloaded();
    // They may have failed only because the Gruntfile did.
    if (wasBroken && !this.setup.needsMending)
      this.request([...this.runs.failing].filter(([name]) => name !== running));
  }

  private closeRound(): void {
    const { grunt, runs, setup } = this;
    const failing = [...runs.failing.keys()].filter((name) => setup.find(name));
    const dateFormat =
      grunt.config.getRaw([this.task, 'options', 'dateFormat']) ?? setup.find(this.lastTarget)?.options.dateFormat;
    const resting = this.rest();
    try {
      this.report({ kind: 'roundClosed', failing, unpassed: runs.executor.pending.failing(), dateFormat });
    } catch (error) {
      reportFailure(grunt, error);
    }
    this.guard(resting);
  }

  private guard(work: Promise<void>): void {
    work.catch((error: unknown) => this.end({ kind: 'error', error }));
  }

  private end(ending: SessionEnd): void {
    if (!this.isOver) void this.lifetime.end().then(() => this.onEnd(ending));
  }

  private async stop(): Promise<void> {
    this.isOver = true;
    clearTimeout(this.wakeTimer);
    this.keys?.close();
    await Promise.all([this.runs.close(), this.setup.close()]);
  }
}
