/** One call of JSHint. Both the main thread and the workers use it. */
import { readText } from '../../files/read-text';

export interface Settings {
  options: Record<string, unknown>;
  globals: Record<string, unknown>;
  /** Code that JSHint's `prereq` puts before each file, ending in a line break. */
  prelude: string;
}

export interface LintJob {
  file: string;
  settings: Settings;
  /** A reporter gets more than the problems. */
  wantsData: boolean;
}

interface Problem {
  line: number;
  character: number;
  reason: string;
  code: string;
}

export interface Checked {
  file: string;
  errors: Problem[];
  /** What JSHint has learned of the file, if the job asked for it. */
  data: object | undefined;
}

interface JSHint {
  (code: string, options: object, globals: object): boolean;
  errors: (Problem | null)[];
  data(): object;
}

export function checkText(tool: string, text: string, { file, settings, wantsData }: LintJob): Checked {
  const { JSHINT } = require(tool) as { JSHINT: JSHint };
  const offset = settings.prelude.split('\n').length - 1;
  // JSHint writes to what it is given.
  JSHINT(settings.prelude + text.replace(/^\uFEFF/, ''), { ...settings.options }, { ...settings.globals });
  const errors = JSHINT.errors.flatMap((error) => (error ? { ...error, line: Math.max(error.line - offset, 1) } : []));
  return { file, errors, data: wantsData ? JSHINT.data() : undefined };
}

export function checkFile(tool: string, job: LintJob): Checked {
  return checkText(tool, readText(job.file), job);
}
