/**
 * `default: ['build', 'connect', 'watch']` never ends, so a watch that follows it would never get to a second run. Its
 * owner means: build, keep serving, and watch. So a server starts once, and the `watch` step gives way.
 */
import type { Profile } from '../../affected/config/policy';
import type { StepRunner } from '../../builds/host';
import { isWatchTask } from '../../grunt/own-tasks';
import { leaveRunning, type ReadyStep } from '../../grunt/queue';
import { activity } from '../../trace/activity';
import { untraced } from '../../trace/hooks/untraced';

/** What a followed build knows of its steps that last. It travels between the watch and its runs as JSON. */
export interface Lasting {
  /** The servers that are running, by target. One that `blocks` never calls `done`, so no later step is reached. */
  servers: Record<string, 'returns' | 'blocks'>;
  /** Targets that were taken for a server, and then ended. */
  slow: string[];
  /** The `watch` steps that have given way, each as its task's name and arguments. */
  watches: string[][];
}

export interface LastingLink {
  lasting: Lasting;
  /** Tells that a target which was left running has ended after all. */
  onEnd(id: string): void;
}

const LOOK_EVERY_MS = 250;
/** A test runner with a browser also listens and waits, but seldom for this long. */
const IDLE_MS = { alone: 500, withChildren: 2000 };
const BUSY_SHARE = 0.1;

export class LastingSteps implements StepRunner {
  /** The plain command would not get past a step that has been visited. */
  isOver = false;

  constructor(private readonly link: LastingLink) {}

  /** Whether the step is left out: it is a watch, or a server that is running, or comes after the end. */
  givesWay(step: ReadyStep, isInList = false): boolean {
    const { servers, watches } = this.link.lasting;
    const isWatch = isWatchTask(step.task);
    const call = [step.task.name, ...step.args];
    if (isWatch && !watches.some((each) => String(each) === String(call))) watches.push(call);
    const isServer = Object.hasOwn(servers, step.nameArgs);
    const isLeftOut = (this.isOver && !isInList) || isWatch || isServer;
    this.isOver ||= isWatch || (isServer && servers[step.nameArgs] === 'blocks');
    return isLeftOut;
  }

  async run({ id, plugin, policy }: Profile, work: () => Promise<void>): Promise<void> {
    const { lasting, onEnd } = this.link;
    if (policy.isKnown || lasting.slow.includes(id)) return work();
    const before = untraced(activity);
    let [last, idleMs, blocks] = [before, 0, false];
    const look = (): void => {
      const now = activity();
      const isIdle = now.cpuMs - last.cpuMs < LOOK_EVERY_MS * BUSY_SHARE;
      [last, idleMs] = [now, isIdle && now.waits > before.waits ? idleMs + LOOK_EVERY_MS : 0];
      if (blocks || idleMs < IDLE_MS[now.children > before.children ? 'withChildren' : 'alone']) return;
      blocks = true;
      leaveRunning(() => onEnd(id));
    };
    const timer = untraced(() => setInterval(look, LOOK_EVERY_MS).unref());
    await work().finally(() => clearInterval(timer));
    const after = untraced(activity);
    const hasLeftServer = after.waits > before.waits || (after.children > before.children && !policy.hasUnits);
    this.isOver ||= blocks;
    // Of a list, the tasks that are still running are the servers. `TaskList` names them.
    if (!policy.isList && (blocks || hasLeftServer || plugin?.startsOnce))
      lasting.servers[id] = blocks ? 'blocks' : 'returns';
  }

  noteServer(id: string): void {
    this.link.lasting.servers[id] = 'blocks';
  }
}
