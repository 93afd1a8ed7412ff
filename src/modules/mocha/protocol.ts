/** What the Mocha module and its child process say to each other. */
import type { UsageBySource } from '../../trace/recorder';

/** What the process needs at its start, which may be long before the request. */
export interface StartOptions {
  tool: string;
  observe: boolean;
  nodeFlags: string[];
  /** It has time to spare before the request. */
  isSpare?: boolean;
}

export interface TestRequest {
  /** Absolute paths. */
  files: string[];
  options: Record<string, unknown>;
  /** The suite may have more files than these. */
  isNarrowed: boolean;
  /** Variables that have been set for this run alone. */
  env: NodeJS.ProcessEnv;
}

export type Reply =
  /** With `failsAsEmpty`, `fail-zero` is set and these files had no test to run. */
  | { kind: 'done'; failures: number; failsAsEmpty: boolean; passed: string[]; usage: UsageBySource | undefined }
  /** Mocha's config asks for other flags than the process has, or its option `spanning` needs all the files. */
  | { kind: 'restart'; nodeFlags: string[]; spanning: string | undefined }
  | { kind: 'error'; message: string };
