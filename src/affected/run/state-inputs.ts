/**
 * Sees a task use what lives in memory: flags, other config, data on `grunt`, and the user's modules. Each is an input.
 * If the task changes one, it has left something for later tasks, which is an effect.
 */
import { keyOf, type InputKind } from '../../files/inputs';
import { relativeName } from '../../files/paths';
import { registrationOf } from '../../grunt/simplebuild-task';
import { presentInput } from '../../inputs/kinds';
import { watchEnv, watchListeners } from '../../observe/effect-taps';
import { tapGruntState, type StateListener } from '../../observe/state-tap';
import { because, type Reason } from '../../text/reasons';
import type { TraceEvent } from '../../trace/events';
import { releaseAll } from '../../trace/hooks/override';
import { untraced } from '../../trace/hooks/untraced';
import { isUserFile } from '../../trace/modules/commonjs';
import { withPlace } from '../../trace/tracer';
import { changedVariable, fingerprint, type Fingerprint } from '../../values/fingerprint';
import type { TargetContext } from '../context';
import { rawConfigAt, stateAt } from '../inputs/config-values';
import { TargetInputs } from '../inputs/target-inputs';

/** A value that the task has used, as it was at the first use. */
interface Use {
  kind: InputKind;
  subject: string;
  /** Absent for a flag, which a task cannot change unseen. */
  watched?: { valueOf(): unknown; before: Fingerprint; change: Reason };
}

export class StateInputs {
  /** Complete once it is released. */
  readonly events: TraceEvent[] = [];
  readonly release: () => void;
  private readonly uses = new Map<string, Use>();
  /** The user's modules that a plugin has loaded by name, each as it was before the plugin called it. */
  private readonly hosted = new Map<string, Fingerprint>();
  private isReadingConfig = false;

  constructor(
    private readonly context: TargetContext,
    private readonly inputs: TargetInputs,
  ) {
    const { grunt, target, plugin } = context;
    const ignoresOthers = plugin !== undefined || registrationOf(target.task) !== undefined;
    const effect: StateListener['effect'] = (kind, subject) => this.addEffect(because(kind, subject));
    const listener: StateListener = {
      flag: (name) => this.note('flag', name),
      config: (name) => this.noteConfig(name),
      data: (name) => this.note('state', name, () => stateAt(grunt, name), because('leaves-data', name)),
      effect,
    };
    this.release = releaseAll([
      () => this.checkHosted(),
      () => untraced(() => this.uses.forEach((use) => this.conclude(use))),
      !plugin && watchEnv(effect),
      !plugin?.runsTests && watchListeners(grunt, effect),
      tapGruntState(grunt, { paths: target.configPaths, ignoresOthers }, listener),
    ]);
  }

  /** Must hear of each event of the run, to see the user's modules that it requires. */
  take(event: TraceEvent): void {
    if (event.kind !== 'look' || !event.isRequired) return;
    const { plugin, policy, memory } = this.context;
    const file = event.input.subject;
    if (!require.cache[file]?.loaded || !isUserFile(file) || plugin?.runsTests) return;
    const exportsOf = (): unknown => require.cache[file]?.exports;
    // A module that is required during the run is no variable of any function, and the Gruntfile may have filled it.
    // One that only tasks load is a library like any other, and what they leave in it is inherited.
    if (memory.loads.hasLoaded(file))
      this.note('module', file, exportsOf, because('shares-state', `a value in ${relativeName(file)}`));
    else if (policy.hasIndependentUnits && !this.hosted.has(file))
      this.hosted.set(file, fingerprint(this.context.root, exportsOf()));
  }

  private noteConfig(name: string): void {
    if (this.isReadingConfig) return;
    const valueOf = (): unknown => {
      this.isReadingConfig = true;
      try {
        return rawConfigAt(this.context.grunt, name);
      } finally {
        this.isReadingConfig = false;
      }
    };
    this.note('config', name, valueOf);
  }

  private note(kind: InputKind, subject: string, valueOf?: () => unknown, change = because('changes-config')): void {
    const key = keyOf({ kind, subject });
    if (this.uses.has(key)) return;
    // It is noted first, since taking the value uses it again.
    const use: Use = { kind, subject };
    this.uses.set(key, use);
    if (valueOf) use.watched = { valueOf, change, before: this.fingerprintOf(valueOf()) };
  }

  private conclude({ kind, subject, watched }: Use): void {
    if (watched) {
      const [{ before, change }, after] = [watched, this.fingerprintOf(watched.valueOf())];
      if (after.data !== before.data || changedVariable(before, after)) this.addEffect(change);
      if (after.problem) this.addEffect(because('incomparable', after.problem));
    }
    this.events.push({ kind: 'use', input: presentInput(this.inputs, kind, subject) });
  }

  /** A Babel plugin that `.babelrc` names may number what it is given. The task's later targets use the same module. */
  private checkHosted(): void {
    const { root, policy, memory } = this.context;
    const tool = memory.toolOf(this.context);
    for (const [file, before] of this.hosted) {
      const name =
        before.functions.length > 0 && changedVariable(before, fingerprint(root, require.cache[file]?.exports));
      if (name) tool.hostedState = { ...because('keeps-state', `"${name}"`), place: { file: relativeName(file) } };
    }
    if (tool.hostedState && !policy.existsForOutputs) this.events.push({ kind: 'effect', reason: tool.hostedState });
  }

  private addEffect(reason: Reason): void {
    this.events.push(withPlace({ kind: 'effect', reason }));
  }

  private fingerprintOf(value: unknown): Fingerprint {
    return fingerprint(this.context.root, value, this.context.earlier.seenTools);
  }
}
