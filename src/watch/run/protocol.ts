/** What the watch and a fresh Grunt process say to each other. */
import type { Pending } from '../../narrow/pending-files';
import type { Lasting } from '../follow/lasting';
import type { TargetUsage } from '../follow/usage';
import type { PlanServer } from '../plan/plan-server';
import type { Job } from './job';

/** `tasks` run just as they would from the command line. Without them and without a job, the command line's own do. */
export interface Order {
  kind: 'run';
  tasks?: string[];
  job?: Job;
  sessionId: string;
  /** Set where the watch follows what the build reads. */
  lasting?: Lasting;
  /** The process may stay for the next run. */
  mayStay?: boolean;
  pending: Pending[];
}

export interface Question {
  kind: 'question';
  method: keyof PlanServer;
  args: unknown[];
}

export interface Answer {
  kind: 'answer';
  value?: unknown;
  error?: string;
}

export type ToRunner = Order | Answer | { kind: 'preload'; modules: string[] };

export type FromRunner =
  /** Node is up, and has noted the terminal's mode. */
  | { kind: 'started' }
  /** It has checked what it loaded ahead, and begins the run. If it ends without this, it has done nothing. */
  | { kind: 'accepted' }
  /** Loading this module ahead of time has effects that a cold start would have later. */
  | { kind: 'unfit'; module: string }
  | { kind: 'pending'; pending: Pending }
  | { kind: 'wrote'; file: string }
  | { kind: 'escaped' }
  | { kind: 'usage'; usage: TargetUsage }
  | Question
  /** The run has passed, and the process stays, as a server lives in it. */
  | { kind: 'serving'; lasting: Lasting }
  | { kind: 'serverEnded'; id: string }
  /** The next run is likely to use `modules` too. With `stays`, the run has passed, and the process waits for an order. */
  | { kind: 'ending'; warned: boolean; modules: string[]; lasting?: Lasting; stays?: boolean };
