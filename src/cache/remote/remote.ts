/** The remote cache, for one build: load and store by key. Whatever goes wrong with it costs a run and no more. */
import type { Root } from '../../files/root';
import { untraced } from '../../trace/hooks/untraced';
import { decode, encode } from '../format';
import type { TargetRecord } from '../record';
import { checkRecord } from './check';
import { Client } from './client';
import { LARGEST_OUTPUT } from './objects';
import { noteOnDamage, type Reply, type Request, type WorkerSettings } from './protocol';

export type RemoteNews = { kind: 'note'; text: string } | { kind: 'remoteFailed'; cause: string };

export interface Loaded {
  record: TargetRecord;
  /** The size of each output that the server has for it, by digest. */
  sizes: Map<string, number>;
}

export class Remote {
  isLeftAlone = false;
  private client: Client | undefined;
  private readonly uploads: Promise<unknown>[] = [];

  constructor(
    private readonly settings: WorkerSettings['options'],
    private readonly tell: (news: RemoteNews) => void,
  ) {}

  /** Returns undefined if the server has no record under `key`. */
  async load(key: string, task: string, root: Root): Promise<Loaded | undefined> {
    const found = (await this.download({ kind: 'record', key }))?.record;
    if (!found) return undefined;
    const record = decode(task, root, found.text, false);
    if ('kind' in record || record.isFormat2) {
      noteOnDamage([found.key]).forEach((text) => this.tell({ kind: 'note', text }));
      return undefined;
    }
    checkRecord(root, record);
    return { record, sizes: new Map(Object.entries(found.sizes)) };
  }

  /** Brings outputs into the local cache. Not every one may come. */
  async fetch(sizes: [digest: string, size: number][]): Promise<void> {
    const total = sizes.reduce((sum, [, size]) => sum + size, 0);
    if (total <= Math.max(this.settings.cacheLimit, LARGEST_OUTPUT)) await this.download({ kind: 'outputs', sizes });
  }

  /** Begins to add the entries of `record`, with their outputs, to those under `key`. The target has `total` units. */
  store(key: string, task: string, root: Root, record: TargetRecord, total: number, audits = false): void {
    const text = encode(task, root, record, false);
    this.uploads.push(this.send({ kind: 'upload', key, task, root: root.folder, text, total, audits }));
  }

  /** Waits for the uploads. */
  async finish(): Promise<void> {
    await this.client?.waitFor(Promise.all(this.uploads.splice(0)), 'Uploading to');
    this.client?.close();
    this.client = undefined;
  }

  private download(request: Request): Promise<Reply | undefined> {
    const reply = this.send(request);
    return this.client?.waitFor(reply, 'Downloading from') ?? reply;
  }

  private async send(request: Request): Promise<Reply | undefined> {
    if (this.isLeftAlone) return undefined;
    try {
      const reply = await untraced(() => (this.client ??= new Client(this.settings))).send(request);
      for (const text of reply.notes) this.tell({ kind: 'note', text });
      if (reply.failure) this.fail(reply.failure);
      return reply;
    } catch {
      this.fail('Node refused to start a thread for it');
      return undefined;
    }
  }

  private fail(cause: string): void {
    if (!this.isLeftAlone) this.tell({ kind: 'remoteFailed', cause });
    this.isLeftAlone = true;
  }
}
