/** What the Mocha module and its child process say to each other. */
import type { Account } from '../../spec/dependencies';

export interface Request {
  tool: string;
  /** Absolute paths. */
  files: string[];
  options: Record<string, unknown>;
  observe: boolean;
}

export type Reply =
  | { kind: 'done'; failures: number; account: Account | undefined }
  | { kind: 'restart'; nodeFlags: string[] }
  | { kind: 'error'; message: string };
