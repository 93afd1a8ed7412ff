/** How an `affected:` run reaches the watch that started it. */
import type { PlanServer } from './plan-server';
import type { TargetUsage } from './usage';

/** Calls a method of the watch's `PlanServer`. Arguments and result travel as JSON. */
export type Ask = <Method extends keyof PlanServer>(
  method: Method,
  ...args: Parameters<PlanServer[Method]>
) => Promise<Awaited<ReturnType<PlanServer[Method]>>>;

export const watchLink: {
  /** Set in a process that a watch has started. */
  ask?: Ask;
  /** Set where the watch follows what the build reads. It must have taken the report by the time that it returns. */
  report?: (usage: TargetUsage) => void;
} = {};
