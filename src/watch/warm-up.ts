/** Lets a bundled module get ready for the next save while a watch is idle. */

export const watchState = {
  /** Set in a process that will run tasks after a wait. */
  keepsSpares: false,
};

/** Each loaded module's way to get ready. It resolves once the watch may change the terminal's mode. */
export const warmUps = new Set<() => Promise<void>>();
