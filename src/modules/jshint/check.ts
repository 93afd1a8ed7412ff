/** One call of JSHint. Both the main thread and the workers use it. */
import { readText } from '../../files/read-text';
import type { Finding } from '../tool-task';

export interface Settings {
  options: Record<string, unknown>;
  globals: Record<string, unknown>;
  /** Code that JSHint's `prereq` puts before each file, ending in a line break. */
  prelude: string;
}

export interface LintJob {
  file: string;
  settings: Settings;
}

interface JSHint {
  (code: string, options: object, globals: object): boolean;
  errors: ({ line: number; character: number; reason: string; code: string } | null)[];
}

export function checkText(tool: string, text: string, { file, settings }: LintJob): Finding[] {
  const { JSHINT } = require(tool) as { JSHINT: JSHint };
  const offset = settings.prelude.split('\n').length - 1;
  // JSHint writes to what it is given.
  JSHINT(settings.prelude + text.replace(/^\uFEFF/, ''), { ...settings.options }, { ...settings.globals });
  return JSHINT.errors
    .filter((error) => error !== null)
    .map(({ line, character, reason, code }) => ({
      file,
      line: Math.max(line - offset, 1),
      column: character || 1,
      message: reason,
      rule: code,
    }));
}

export function checkFile(tool: string, job: LintJob): Finding[] {
  return checkText(tool, readText(job.file), job);
}
