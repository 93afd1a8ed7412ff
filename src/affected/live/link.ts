/** How an `affected:` run reaches the watch that started it. */
import type { PlanServer } from './plan-server';

/** Calls a method of the watch's `PlanServer`. Arguments and result travel as JSON. */
export type Ask = <Method extends keyof PlanServer>(
  method: Method,
  ...args: Parameters<PlanServer[Method]>
) => Promise<Awaited<ReturnType<PlanServer[Method]>>>;

/** `ask` is set in a process that a watch has started. */
export const watchLink: { ask?: Ask } = {};
