import type { Stats } from 'node:fs';

export interface Selection {
  roots: string[];
  matches(file: string): boolean;
  reaches(folder: string): boolean;
}

export interface TreeListener {
  /** A scan passed this file. */
  sighted(file: string, stats: Stats): void;
  /** Something happened at this path. `isEntryEvent` says that it came or went, where that is known. */
  touched(file: string, isEntryEvent?: boolean): void;
  /** A watched folder was removed, moved or replaced. */
  folderTouched(folder: string): void;
  /** Only a new scan can tell what is where. */
  lost(): void;
  failed(error: Error): void;
}

/** A source of events for a selection. */
export interface Tree {
  /** Each watched folder, with the time at which it was found; 0 for those of the first scan. */
  readonly folders: ReadonlyMap<string, number>;
  readonly ready: Promise<void>;
  close(): Promise<void>;
}
