/** Runs a node-task as its specification asks of a host. */
import { isRecord, type TaskFunction } from '../simplebuild/contract';
import { messageOf } from '../text/words';

export type Config = Record<string, unknown>;
export type EventListener = (event: string, values: unknown[]) => void;

export interface NodeTask {
  run(config: Config, input?: unknown): unknown;
  name?: string;
  description?: string;
  version?: string;
  options?: Record<string, { description?: string; defaultValue?: unknown }>;
  emitter?: {
    onAny(listener: (...values: unknown[]) => void): unknown;
    on(event: string, listener: () => void): unknown;
  };
  parseConfig?(config: Config): Config | undefined;
  setup?(config: Config): unknown;
  teardown?(config: Config): unknown;
}

export type NodeTaskConstructor = new () => NodeTask;

export function withDefaults(instance: NodeTask, config: Config): Config {
  const merged = { ...config };
  for (const [key, option] of Object.entries(instance.options ?? {})) {
    if (merged[key] === undefined && option.defaultValue !== undefined) merged[key] = option.defaultValue;
  }
  return merged;
}

function forwardEvents({ emitter }: NodeTask, onEvent: EventListener): void {
  // An EventEmitter2 throws an "error" event that has no listener of its own.
  emitter?.on('error', () => {});
  emitter?.onAny(function (this: { event?: string }, ...values) {
    // EventEmitter2 0.4 gives the name only as `this.event`; later versions also pass it first.
    const named = this.event === undefined || values[0] === this.event;
    onEvent(String(named ? values[0] : this.event), named ? values.slice(1) : values);
  });
}

async function runOnce(instance: NodeTask, given: Config): Promise<void> {
  const defaulted = withDefaults(instance, given);
  const config = instance.parseConfig?.(defaulted) ?? defaulted;
  const errors: unknown[] = [];
  for (const stage of [
    async () => {
      await instance.setup?.(config);
      await instance.run(config);
    },
    async () => instance.teardown?.(config),
  ]) {
    await stage().catch((error: unknown) => errors.push(error ?? 'The node-task failed'));
  }
  if (errors.length > 0) throw new Error(errors.map(messageOf).join('; then its teardown failed: '));
}

/** A function that takes `(options, succeed, fail)` is never constructed, since that would run it. */
export function isNodeTask(value: unknown): value is NodeTaskConstructor {
  if (typeof value !== 'function' || value.prototype === undefined) return false;
  if (typeof value.prototype.run === 'function') return true;
  try {
    return value.length < 2 && typeof Reflect.construct(value, []).run === 'function';
  } catch (error) {
    // A function that wants an argument, such as a Grunt plugin, is no constructor at all.
    if (value.length === 0) throw error;
    return false;
  }
}

export function fromNodeTask(Constructor: NodeTaskConstructor, onEvent: EventListener = () => {}): TaskFunction {
  if (!isNodeTask(Constructor)) throw new Error('A node-task must be a constructor whose instances have a run method.');

  const task: TaskFunction = (options, succeed, fail) => {
    const start = async (): Promise<void> => {
      const instance = new Constructor();
      forwardEvents(instance, onEvent);
      await runOnce(instance, isRecord(options) ? options : {});
    };
    start().then(succeed, (error: unknown) => fail(messageOf(error)));
  };
  const { name, description } = new Constructor();
  return Object.assign(task, name ? { title: name } : {}, description ? { description } : {});
}
