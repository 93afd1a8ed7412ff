/** What the Mocha module and its child process say to each other. */
import type { Account } from '../../spec/recorder';

export interface Request {
  tool: string;
  /** Absolute paths. */
  files: string[];
  options: Record<string, unknown>;
  observe: boolean;
}

export type Reply =
  | { kind: 'done'; failures: number; passed: string[]; account: Account | undefined }
  | { kind: 'restart'; nodeFlags: string[] }
  | { kind: 'error'; message: string };
