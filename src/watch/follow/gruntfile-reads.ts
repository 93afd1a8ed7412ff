/** In a fresh process: sees what the Gruntfile reads while it loads, such as the YAML files of load-grunt-config. */
import path from 'node:path';
import type { TargetUsage } from '../../affected/usage/watch-usage';
import { fileInput, type Input } from '../../files/inputs';
import { isWithin } from '../../files/paths';
import { statOf } from '../../files/stamp';
import type { Internals } from '../../grunt/internals';
import { tapFiles } from '../../trace/files/file-tap';
import { isUserFile } from '../../trace/modules/commonjs';
import { releaseAll, spy } from '../../trace/override';

/** The id of its report. */
export const GRUNTFILE = '\0Gruntfile';

export function reportGruntfileReads(grunt: Internals, report: (usage: TargetUsage) => void): void {
  const inputs: Input[] = [];
  const release = releaseAll([
    tapFiles((operation, file) => {
      if (!isUserFile(file)) return;
      // It may look for a `local.json` that is not there yet, or list a folder of themes.
      if (operation === 'read') inputs.push(fileInput('content', file));
      else if (operation === 'probe' && isWithin(process.cwd(), file) && !statOf(file))
        inputs.push(fileInput('presence', file));
      else if (operation === 'list' && file.startsWith(process.cwd() + path.sep))
        inputs.push(fileInput('listing', file));
    }),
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
