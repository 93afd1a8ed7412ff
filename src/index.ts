export { deglobSync } from './spec/deglob';
export { recordDependencies } from './spec/dependencies';
export { createMapFunction, mapTaskModule } from './spec/mapping';
export { normalizeOptions } from './spec/normalize-options';

export type { AffectedConfig, AffectedInputs, AffectedOptions } from './affected/config/types';
export type { Advice, BuildReport, LaneReport, TargetReport, UnitReport } from './report/types';
export type { Grunt, WatchEnd, WatchStart } from './grunt/types';
export type { ESLintOptions } from './modules/eslint';
export type { JSHintOptions } from './modules/jshint';
export type { MochaOptions } from './modules/mocha';
export type { Fail, MapFunction, MapperModule, Succeed, TaskFunction, TaskModule } from './spec/contract';
export type { Normalized, OptionType, OptionTypes } from './spec/normalize-options';
export type {
  LiveReloadOptions,
  WatchConfig,
  WatchContext,
  WatchFiles,
  WatchFunction,
  WatchOptions,
  WatchTarget,
  Work,
} from './watch/types';
