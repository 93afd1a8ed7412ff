/** What the watch and a fresh Grunt process say to each other. */
import type { StoreAddress } from '../../affected/store';
import type { Debt } from '../../grunt/debts';
import type { Job } from './job';

/** `tasks` run just as they would from the command line. Without them and without a job, the command line's own do. */
export interface Order {
  kind: 'run';
  tasks?: string[];
  job?: Job;
  debts: Debt[];
  reportsWrites: boolean;
}

/** What a run used, and the next is likely to. */
export interface Usage {
  modules: string[];
  records: StoreAddress[];
}

export type ToRunner = Order | ({ kind: 'preload' } & Usage);

export type FromRunner =
  /** Node is up, and has noted the terminal's mode. */
  | { kind: 'started' }
  /** It has checked what it loaded ahead, and begins the run. If it ends without this, it has done nothing. */
  | { kind: 'accepted' }
  /** Loading this module ahead of time has effects that a cold start would have later. */
  | { kind: 'unfit'; module: string }
  | { kind: 'debt'; debt: Debt }
  | { kind: 'wrote'; file: string }
  | { kind: 'escaped' }
  | ({ kind: 'ending'; warned: boolean } & Usage);
