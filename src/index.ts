export { deglobSync } from './simplebuild/deglob';
export { recordDependencies } from './simplebuild/dependencies';
export { createMapFunction, mapTaskModule } from './simplebuild/mapping';
export { normalizeOptions } from './simplebuild/normalize-options';

export type { AffectedConfig, AffectedInputs, AffectedOptions } from './affected/config/types';
export type { Advice, BuildReport, LaneReport, TargetReport, UnitReport } from './report/types';
export type { Grunt, WatchEnd, WatchStart } from './grunt/types';
export type { ESLintOptions } from './modules/eslint';
export type { JSHintOptions } from './modules/jshint';
export type { MochaOptions } from './modules/mocha';
export type { Fail, MapFunction, MapperModule, Succeed, TaskFunction, TaskModule } from './simplebuild/contract';
export type { Normalized, OptionType, OptionTypes } from './simplebuild/normalize-options';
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
