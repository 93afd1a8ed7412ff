/** This package's two tasks. They are known by their descriptions, as they may be renamed or be from another copy of it. */
import type { Task } from './internals';

export const WATCH_DESCRIPTION = 'Run tasks, or a function of the changed files, whenever watched files change.';
export const AFFECTED_DESCRIPTION = 'Run a task on what has changed since it last passed: affected:TASK[:TARGET].';

export const isWatchTask = ({ info }: Task): boolean => info === WATCH_DESCRIPTION;
export const isAffectedTask = ({ info }: Task): boolean => info === AFFECTED_DESCRIPTION;
