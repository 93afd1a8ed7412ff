/** Says whether a later build may call a target again in this process, and get what a fresh process would. */
import type { TraceEvent } from '../../trace/events';
import type { Policy } from '../config/policy';

export interface FinishedRun {
  events: TraceEvent[];
  /** It holds or has required a module. */
  reachesLibrary: boolean;
  /** A bundled task has said that its tool hosts code which must not be called again. */
  hostsUnproven: boolean;
  isProven(): boolean;
}

export function leavesProcessFit(
  policy: Policy,
  { events, reachesLibrary, hostsUnproven, isProven }: FinishedRun,
): boolean {
  if (events.some(({ kind }) => kind === 'escape' || kind === 'effect' || kind === 'interrupted')) return false;
  if (policy.isBundled) return !hostsUnproven;
  // A task of the user's that has read nothing and reaches no library has nowhere to keep anything but its variables.
  const readsNothing = !reachesLibrary && !events.some((event) => event.kind === 'look' && event.opened);
  return isProven() || (policy.isUsersTask && readsNothing);
}
