/** A target within a running Grunt. Only the code that runs it, or that asks Grunt about it, gets this. */
import type { RecordAddress } from '../cache/address';
import type { Internals } from '../grunt/internals';
import type { Emit } from '../report/events';
import type { Target } from '../units/types';
import type { Options } from './config/options';
import type { Host } from './host';
import { TargetInputs, type InputsContext } from './inputs/target-inputs';
import type { Plan } from './plan/plan';
import type { TargetView } from './plan/view';

export interface TargetContext extends InputsContext {
  options: Options;
  emit: Emit;
  host: Host;
}

export function say({ id, emit }: TargetContext, text: string): void {
  emit({ kind: 'message', id, text });
}

export function hasOtherTargets(grunt: Internals, { name }: Target): boolean {
  return Object.keys(grunt.config.getRaw([name]) ?? {}).filter((key) => key !== 'options').length > 1;
}

/** A target whose plan has been made. */
export interface PlannedTarget {
  inputs: TargetInputs;
  address: RecordAddress;
  view: TargetView;
  plan: Plan;
}
