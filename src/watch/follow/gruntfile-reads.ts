/** In a fresh process: sees what the Gruntfile reads while it loads, such as the YAML files of load-grunt-config. */
import type { TargetUsage } from '../../affected/usage/watch-usage';
import { fileInput, type Input } from '../../files/inputs';
import type { Internals } from '../../grunt/internals';
import { tapFiles } from '../../trace/files/file-tap';
import { isUserFile } from '../../trace/modules/commonjs';
import { releaseAll, spy } from '../../trace/override';

/** The id of its report. */
export const GRUNTFILE = '\0Gruntfile';

export function reportGruntfileReads(grunt: Internals, report: (usage: TargetUsage) => void): void {
  const inputs: Input[] = [];
  const release = releaseAll([
    tapFiles((operation, file) => operation === 'read' && isUserFile(file) && inputs.push(fileInput('content', file))),
    spy(grunt.task, 'start', () => {
      release();
      report({
        id: GRUNTFILE,
        searches: [],
        parts: { all: { inputs, outputs: [] } },
        extent: 'all',
        unseen: undefined,
      });
    }),
  ]);
}
