/** What a running watch knows about the disk, so that `affected:` need not look at every file. */
export interface Journal {
  /** Whether every change to the entries of this folder is noted. */
  covers(folder: string): boolean;
  /** Waits for the changes that have already happened to be noted, and returns the place after them. */
  mark(): Promise<number>;
  /** The paths that were touched after `mark`. Nothing where that is not known, or folders came or went. */
  since(mark: number): ReadonlySet<string> | undefined;
}

export const liveJournal: { current: Journal | undefined } = { current: undefined };
