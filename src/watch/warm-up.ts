/** Lets a bundled module get ready for the next save while a watch is idle. */

const warmUps = new Set<() => Promise<void>>();

/** `warmUp` must resolve once the watch may change the terminal's mode. */
export function onIdle(warmUp: () => Promise<void>): void {
  warmUps.add(warmUp);
}

export async function warmUpModules(): Promise<void> {
  await Promise.all([...warmUps].map((warmUp) => warmUp()));
}
