/** What a child process or a worker reports of itself, whoever has started it. */
import Module from 'node:module';
import { isMainThread } from 'node:worker_threads';
import { because } from '../../text/reasons';
import { untappedBuiltIns, type Followed } from '../escape-tap';
import type { TraceEvent } from '../events';
import { spy } from '../hooks/override';
import { untraced } from '../hooks/untraced';
import type { Tracer } from '../tracer';
import { unknownFlagIn, unknownFlagInVariable } from './command';

/** Node reads these before it loads the taps. */
const NODE_SETTINGS = ['NODE_OPTIONS', 'NODE_PATH', 'NODE_PRESERVE_SYMLINKS', 'NODE_ICU_DATA'];

/** Starts `tracer`, and sends what no tap of its own can see. The result is to be called as the process ends. `nodeOptions` may leave out the flags that the caller follows by itself. */
export function traceOwnProcess(
  tracer: Tracer,
  send: (event: TraceEvent) => void,
  children: Followed,
  nodeOptions = untraced(() => process.env.NODE_OPTIONS),
): () => void {
  if (isMainThread) {
    for (const subject of NODE_SETTINGS) send({ kind: 'use', input: { kind: 'env', subject } });
    // The parent cannot see the flags in a script's first line.
    const reason = unknownFlagIn(process.execArgv) ?? unknownFlagInVariable(nodeOptions);
    if (reason) send({ kind: 'escape', reason });
  }
  // Such hooks load modules on a thread that has no taps.
  spy(Module, 'register', () => send({ kind: 'escape', reason: because('unknown-flag', 'module.register') }));
  tracer.start(children);
  return () => untappedBuiltIns().forEach((reason) => send({ kind: 'escape', reason }));
}
