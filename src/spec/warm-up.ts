/** Lets a bundled module get ready for the next save while a watch is idle. */

export const watchState = {
  /** Set in a process that will run tasks after a wait. */
  keepsSpares: false,
};

/** Each loaded module's way to get ready. */
export const warmUps = new Set<() => void>();
