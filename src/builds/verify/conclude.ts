/** The last line of a build under `verify`. */
import type { Internals } from '../../grunt/internals';
import { print } from '../../grunt/print';
import { count } from '../../text/words';

const TASK_FAILURE = 3;

export function concludeVerify(
  grunt: Internals,
  { checked, differences }: { checked: number; differences: number },
): void {
  const units = count(checked, 'unit');
  // Fatal, so that --force does not turn it into a pass.
  if (differences > 0)
    grunt.fatal(
      `verify: ${count(differences, 'difference')} in ${units} checked. The wrong entries were dropped.`,
      TASK_FAILURE,
    );
  else if (checked > 0) print(grunt, `verify: ${units} checked, and all are as the cache would have left them`);
  else
    print(
      grunt,
      'verify: nothing to check, as the cache had no result for these inputs. Run it again to check this build.',
    );
}
