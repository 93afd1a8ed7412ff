/**
 * Decides what runs when. It is a pure function of its inputs and the time.
 *
 * Targets that are ready together form a round, and run one after another. A change is either in `pending` or in
 * the running `batch`, and leaves only when a run that began after it has ended without being interrupted.
 */
import { mergeChanges, type Changes } from './changes';

export interface Batch {
  changes: Changes;
  /** It is to run for all its files. */
  initial: boolean;
}

interface Waiting extends Batch {
  readyAt: number;
  /** A steady stream of changes cannot put the run off beyond this. */
  deadline: number;
  exposed: boolean;
}

type Pending = ReadonlyMap<string, Waiting>;

export type State =
  | { kind: 'idle' }
  | { kind: 'settling'; pending: Pending }
  | { kind: 'running' | 'interrupting'; target: string; batch: Batch; rest: readonly string[]; pending: Pending };

export interface Request extends Batch {
  target: string;
  /** Milliseconds without another change before it may run. */
  delay: number;
  interrupts: boolean;
}

export type Trigger = { kind: 'request'; requests: readonly Request[] } | { kind: 'tick' } | { kind: 'finished' };

export type Effect =
  | { kind: 'openRound' }
  | { kind: 'start'; target: string; batch: Batch }
  | { kind: 'interrupt' }
  | { kind: 'closeRound' }
  | { kind: 'wake'; at: number };

export interface Transition {
  state: State;
  effects: Effect[];
}

const MAX_POSTPONEMENT_MS = 5000;

function withRequest(
  pending: Pending,
  { target, changes, initial, delay }: Request,
  now: number,
  isBusy: boolean,
): Pending {
  const earlier = pending.get(target);
  const exposed = isBusy || earlier?.exposed === true;
  const deadline = earlier?.deadline ?? now + delay + MAX_POSTPONEMENT_MS;
  return new Map(pending).set(target, {
    changes: mergeChanges(earlier?.changes ?? new Map(), changes, exposed),
    initial: initial || earlier?.initial === true,
    readyAt: Math.min(now + delay, deadline),
    deadline,
    exposed,
  });
}

function withInterrupted(pending: Pending, target: string, batch: Batch): Pending {
  const later = pending.get(target) as Waiting;
  return new Map(pending).set(target, {
    ...later,
    changes: mergeChanges(batch.changes, later.changes, true),
    initial: batch.initial || later.initial,
  });
}

/** Starts the first of `names` that is ready, if one is. */
function startNext(pending: Pending, names: readonly string[], now: number): Transition | undefined {
  const [target, ...rest] = names.filter((name) => (pending.get(name)?.readyAt ?? Infinity) <= now);
  if (target === undefined) return undefined;
  const { changes, initial } = pending.get(target) as Waiting;
  const others = [...pending]
    .filter(([name]) => name !== target)
    .map(([name, waiting]) => [name, { ...waiting, exposed: true }] as const);
  const batch = { changes, initial };
  return {
    state: { kind: 'running', target, batch, rest, pending: new Map(others) },
    effects: [{ kind: 'start', target, batch }],
  };
}

function settle(given: Pending, now: number, effects: Effect[] = []): Transition {
  const pending = new Map([...given].filter(([, waiting]) => waiting.initial || waiting.changes.size > 0));
  if (pending.size === 0) return { state: { kind: 'idle' }, effects };
  const started = startNext(pending, [...pending.keys()], now);
  if (started) return { state: started.state, effects: [...effects, { kind: 'openRound' }, ...started.effects] };
  const at = Math.min(...[...pending.values()].map((waiting) => waiting.readyAt));
  return { state: { kind: 'settling', pending }, effects: [...effects, { kind: 'wake', at }] };
}

export function step(state: State, input: Trigger, now: number): Transition {
  const requests = input.kind === 'request' ? input.requests : [];
  const isBusy = state.kind === 'running' || state.kind === 'interrupting';
  const pending = requests.reduce(
    (all, request) => withRequest(all, request, now, isBusy),
    state.kind === 'idle' ? new Map() : state.pending,
  );

  switch (state.kind) {
    case 'idle':
    case 'settling':
      return settle(pending, now);
    case 'running':
      if (input.kind === 'finished')
        return startNext(pending, state.rest, now) ?? settle(pending, now, [{ kind: 'closeRound' }]);
      if (!requests.some(({ target, interrupts }) => interrupts && target === state.target))
        return { state: { ...state, pending }, effects: [] };
      return { state: { ...state, kind: 'interrupting', pending }, effects: [{ kind: 'interrupt' }] };
    case 'interrupting':
      return input.kind === 'finished'
        ? settle(withInterrupted(pending, state.target, state.batch), now)
        : { state: { ...state, pending }, effects: [] };
  }
}
