/** What the build and the thread that talks to the remote cache say to each other. */
import type { CacheSettings } from '../blobs';

export interface RemoteSettings {
  remote: string | undefined;
  remoteApi: 'http' | 'turborepo';
  remoteTeam: string | undefined;
  remoteWrite: boolean;
}

export interface WorkerSettings {
  options: CacheSettings & RemoteSettings;
  /** Indexed by `Gauge`. The build reads it even while it cannot take messages, as when it exits. */
  gauges: Int32Array;
}

export const Gauge = { uploads: 0, kilobytes: 1, heartbeat: 2 } as const;

/** A target's entries as they travel. */
export interface RemoteRecord {
  /** As `format.ts` encodes it. */
  text: string;
  /** The size of each output that it names, by digest. */
  sizes: Record<string, number>;
}

export interface Upload {
  key: string;
  task: string;
  root: string;
  /** The entries that are in use, encoded. */
  text: string;
  /** The number of the target's units. */
  total: number;
  /** Whether to fetch the outputs that the server says it has, to find those that are damaged. */
  audits: boolean;
}

export type Request =
  | { kind: 'record'; key: string }
  | { kind: 'outputs'; sizes: [digest: string, size: number][] }
  | ({ kind: 'upload' } & Upload);

export interface Reply {
  id: number;
  /** With the key of the object that held it. */
  record?: RemoteRecord & { key: string };
  /** Why the remote cache is of no more use in this build. */
  failure?: string;
  notes: string[];
}

/** A failure whose message is a whole cause, fit to be shown. */
export class RemoteError extends Error {}

/** One object is not what it should be. That costs the object alone. */
export class DamagedObject extends RemoteError {}

export function noteOnDamage([first, ...others]: string[]): string[] {
  const more = others.length > 0 ? `, and ${others.length} more` : '';
  return first
    ? [`the remote cache has a damaged object, ${first}${more}. A build with remoteWrite and --all replaces it.`]
    : [];
}
