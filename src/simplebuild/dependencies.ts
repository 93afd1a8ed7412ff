import { flattenGlobs } from './deglob';
import { RECORDER, recorderHolder } from '../trace/recorder';

/** Says that `source` depends on `files`, which need not exist. Does nothing outside an `affected:` run. */
export function recordDependencies(source: string, files: string | readonly string[]): void {
  recorderHolder[RECORDER]?.depend(source, flattenGlobs(files));
}
