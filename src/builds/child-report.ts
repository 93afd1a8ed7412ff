/**
 * How a child Grunt reports to the watch, or to the grunt-concurrent, that has started it. It appends lines to a file,
 * as a process that fails exits before a long message is sent.
 */
import path from 'node:path';
import type { BuildEvent } from '../report/events';
import type { Reason } from '../text/reasons';
import type { TraceFile } from '../trace/children/trace-file';
import { untraced } from '../trace/hooks/untraced';

export const PARENT_VARIABLE = 'GRUNT_SIMPLEBUILD_PARENT';

export interface ParentSettings {
  /** A watch follows what the build reads. */
  wantsUsage?: boolean;
  /** The remote cache has already failed in this build. */
  skipsRemote?: boolean;
}

export type BuildLine = BuildEvent | { kind: 'usage'; usage: object } | { kind: 'ended'; whyGruntStarts: Reason[] };

export interface Parent<Line = BuildLine> extends ParentSettings {
  send(line: Line): void;
}

function open<Line>(file?: string, folder?: string): TraceFile<Line> {
  const { TraceFile } = require('../trace/children/trace-file') as typeof import('../trace/children/trace-file');
  return new TraceFile(file ?? TraceFile.create(folder));
}

/** The parent's side. The child must be started with `env`. */
export function expectChild<Line>(settings: ParentSettings): { report: TraceFile<Line>; env: NodeJS.ProcessEnv } {
  let report: TraceFile<Line>;
  try {
    report = open();
  } catch {
    // A container may have no temporary folder that can be written.
    report = open(undefined, path.resolve('node_modules'));
  }
  return { report, env: { [PARENT_VARIABLE]: JSON.stringify({ ...settings, file: report.file }) } };
}

/** The child's side. Returns undefined in a process that has no such parent. */
export function connectToParent<Line = BuildLine>(): Parent<Line> | undefined {
  const text = process.env[PARENT_VARIABLE];
  if (!text) return undefined;
  const { file, ...settings } = JSON.parse(text) as ParentSettings & { file: string };
  const report = open<Line>(file);
  return { ...settings, send: (line) => untraced(() => report.write(line)) };
}
