import { override, releaseAll } from '../trace/override';
import type { Internals } from './internals';

function discard(...args: unknown[]): boolean {
  const callback = args.at(-1);
  if (typeof callback === 'function') process.nextTick(callback);
  return true;
}

/** Until it is released, nothing is printed, and warnings leave no mark on the build. */
export function silence(grunt: Internals): () => void {
  return releaseAll([
    override(process.stdout, 'write', discard),
    override(process.stderr, 'write', discard),
    override(grunt.fail, 'warncount', grunt.fail.warncount),
    override(grunt.fail, 'errorcount', grunt.fail.errorcount),
  ]);
}
