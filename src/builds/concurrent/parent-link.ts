/** In a Grunt that grunt-concurrent has started under `affected:`: how it tells its parent what it has done. */
import type { TraceFile } from '../../trace/children/trace-file';
import type { BuildEvent } from '../../report/events';
import type { TargetUsage } from '../../affected/usage';

export const PARENT_VARIABLE = 'GRUNT_SIMPLEBUILD_PARENT';

export interface ParentSettings {
  /** To which the child appends its `ChildLine`s. */
  file: string;
  /** A watch follows what the build reads. */
  wantsUsage: boolean;
  /** The remote cache has already failed in this build. */
  skipsRemote: boolean;
}

export type ChildLine = BuildEvent | { kind: 'usage'; usage: TargetUsage } | { kind: 'stored' };

class ParentLink {
  settings: ParentSettings | undefined;
  private file: TraceFile<ChildLine> | undefined;

  connect(): void {
    const text = process.env[PARENT_VARIABLE];

    if (!text) return;
    const { TraceFile } =
      require('../../trace/children/trace-file') as typeof import('../../trace/children/trace-file');
    this.settings = JSON.parse(text) as ParentSettings;
    this.file = new TraceFile(this.settings.file);
    this.send({ kind: 'launched', at: performance.timeOrigin });
  }

  send(line: ChildLine): void {
    this.file?.write(line);
  }
}

export const parentLink = new ParentLink();
