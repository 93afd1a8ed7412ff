/** Adapts between Simplebuild and the basic node-task specification. */
import type { EventEmitter2 } from 'eventemitter2';
import type { TaskFunction } from '../simplebuild/contract';
import { runGuarded } from '../simplebuild/guard';
import {
  fromNodeTask as adapt,
  withDefaults,
  type Config,
  type NodeTask,
  type NodeTaskConstructor,
} from './node-task-host';

export type { NodeTask, NodeTaskConstructor };

/** A node-task with the whole basic API. */
export interface FullNodeTask extends Required<NodeTask> {
  emitter: EventEmitter2;
  run<Input = undefined>(config?: Config, input?: Input): Promise<Input>;
  emit(event: string, ...values: unknown[]): boolean;
  chain(config?: Config): <Input>(input: Input) => Promise<Input>;
}

/** A task function that hosts the node-task: a new instance, its defaults, then setup, run and teardown. */
export function fromNodeTask(Constructor: NodeTaskConstructor): TaskFunction {
  return adapt(Constructor);
}

/** A node-task constructor whose `run` calls the task function. It emits `start`, then `success` or `failure`. */
export function toNodeTask(task: TaskFunction<never>): new () => FullNodeTask {
  if (typeof task !== 'function') throw new Error('toNodeTask takes one task function, such as jshint.validate.');
  const { EventEmitter2: Emitter } = require('eventemitter2') as typeof import('eventemitter2');

  return class implements FullNodeTask {
    name = task.title ?? task.name;
    description = task.description ?? '';
    /** Simplebuild functions carry no version. */
    version = '0.0.0';
    options = {};
    emitter = new Emitter({ wildcard: true });

    emit(event: string, ...values: unknown[]): boolean {
      return this.emitter.emit(event, ...values);
    }

    parseConfig(config: Config = {}): Config {
      return withDefaults(this, config);
    }

    setup(): void {}

    teardown(): void {}

    async run<Input>(config?: Config, input?: Input): Promise<Input> {
      this.emit('start');
      try {
        await runGuarded(task as TaskFunction, this.name, this.parseConfig(config));
      } catch (error) {
        this.emit('failure', error);
        throw error;
      }
      this.emit('success');
      return input as Input;
    }

    chain(config?: Config): <Input>(input: Input) => Promise<Input> {
      return (input) => this.run(config, input);
    }
  };
}
