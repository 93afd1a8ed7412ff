import type { Lender } from './lender';

/** Calls a method of the watch's `Lender`. Arguments and result travel as JSON. */
export type Ask = <Method extends keyof Lender>(
  method: Method,
  ...args: Parameters<Lender[Method]>
) => Promise<Awaited<ReturnType<Lender[Method]>>>;

/** Set in a process that a watch has started. */
export const lenderLink: { ask?: Ask } = {};
