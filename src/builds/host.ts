/** What a build is handed by whoever starts it: Grunt's command line, a watch, or a parent under grunt-concurrent. */
import type { Profile } from '../affected/config/policy';
import type { ProcessMemory } from '../affected/inherit/process-memory';
import type { Host } from '../affected/host';
import type { Internals } from '../grunt/internals';
import type { ReadyStep } from '../grunt/queue';
import { override } from '../trace/hooks/override';
import type { Parent } from './child-report';

/** Decides about the steps that never end, such as servers. */
export interface StepRunner {
  /** Whether the step is left out. */
  givesWay(step: ReadyStep, isInList?: boolean): boolean;
  /** Runs a target, and stops waiting for it if it turns out to be a server. */
  run(profile: Profile, work: () => Promise<void>): Promise<void>;
  noteServer(id: string): void;
}

export interface BuildHost extends Host {
  steps?: StepRunner;
  /** Set in a Grunt that grunt-concurrent has started. The parent then writes the report and concludes `verify`. */
  parent?: Parent;
  /** Takes what a `follow` in a child process has heard. */
  takeUsage?(usage: object): void;
  /** Called as each task of the build begins. The function that it gives is called at the end. */
  tapBuild?(): () => void;
}

export const ONE_OFF: Readonly<BuildHost> = {
  async openRecord(address, target) {
    const { fullView } = require('../affected/plan/view') as typeof import('../affected/plan/view');
    return fullView(address, target.units());
  },
};

/** A host as a build gets it. Hosts come and go in a watch, and the memory of the process stays. */
export interface BoundHost extends BuildHost {
  memory: ProcessMemory;
}

interface Binding {
  host: BuildHost;
  memory?: ProcessMemory;
}

const bindings = new WeakMap<Internals, Binding>();

function bindingOf(grunt: Internals): Binding {
  const binding = bindings.get(grunt) ?? { host: ONE_OFF };
  bindings.set(grunt, binding);
  return binding;
}

/** Grunt calls the `affected` task with no arguments of ours, so the host is bound to Grunt until this is released. */
export function useHost(grunt: Internals, host: BuildHost): () => void {
  return override(bindingOf(grunt), 'host', host);
}

export function hostOf(grunt: Internals): BoundHost {
  const { ProcessMemory } =
    require('../affected/inherit/process-memory') as typeof import('../affected/inherit/process-memory');
  const binding = bindingOf(grunt);
  binding.memory ??= new ProcessMemory(grunt);
  return { ...binding.host, memory: binding.memory };
}

/** Whether this Grunt is a run of a watch. */
export function isInWatch(grunt: Internals): boolean {
  return bindingOf(grunt).host.sessionId !== undefined;
}
