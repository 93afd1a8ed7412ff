/** The remote cache, for one build. Whatever goes wrong with it costs a run and no more. */
import { digest } from '../../../files/digest';
import { untraced } from '../../../trace/untraced';
import type { TargetContext } from '../../context';
import { EPOCH } from '../../inputs/kinds';
import { CONFIG, VERSIONS, type TargetInputs } from '../../inputs/target-inputs';
import type { Options } from '../../options';
import type { Plan } from '../../plan/plan';
import type { TargetView } from '../../plan/view';
import type { Emit } from '../../report/events';
import { Blobs } from '../blobs';
import { decode, encode, FORMAT_VERSION } from '../format';
import { entryDigest } from '../identity';
import { ENTRIES_PER_UNIT, type Entry, type TargetRecord } from '../record';
import { Client } from './client';
import { NOT_OURS } from './objects';
import type { Reply, Request } from './protocol';

/** It needs no run. What differs between two builds with the same key is told apart by their entries. */
function keyOf({ address }: TargetContext, inputs: TargetInputs): string {
  const setup = [CONFIG, VERSIONS].map((subject) => inputs.ask('setup', subject));
  return digest([FORMAT_VERSION, EPOCH, process.platform, process.arch, address.key, ...setup].join('\0'));
}

/** A file from a server never runs as its owner. */
function asRemote(entry: Entry): Entry {
  const plain = (mode: number | undefined): number | undefined => mode && mode & 0o777;
  const outputs = entry.outputs.map((output) =>
    output.kind === 'file' ? { ...output, mode: plain(output.mode), createMode: plain(output.createMode) } : output,
  );
  return { ...entry, outputs, isRemote: true };
}

function addEntries({ root }: TargetContext, { record, absence }: TargetView, theirs: TargetRecord): void {
  const { reuse, setupUnits, hasImports, setup } = theirs;
  if (absence && reuse.kind !== 'none') Object.assign(record, { reuse, setupUnits, hasImports, setup });
  // Those results rest on other units than would run here.
  if (record.setupUnits.join() !== setupUnits.join()) return;
  const rejected = new Set(record.rejected);
  for (const [key, history] of theirs.histories) {
    const entries = history.entries
      .slice(0, ENTRIES_PER_UNIT)
      .filter((entry) => rejected.size === 0 || !rejected.has(entryDigest(root, entry)));
    const own = record.histories.get(key);
    record.histories.set(key, { ...own, entries: [...(own?.entries ?? []), ...entries.map(asRemote)] });
  }
}

/** The plan holds the remote entries that it uses, and they come back into the record as they are used. */
function removeEntries({ histories }: TargetRecord): void {
  for (const [key, history] of histories) {
    history.entries = history.entries.filter((entry) => !entry.isRemote);
    if (history.entries.length === 0 && history.rerunReason === undefined) histories.delete(key);
  }
}

export class Remote {
  isLeftAlone = false;
  private client: Client | undefined;
  private readonly uploads: Promise<unknown>[] = [];

  constructor(
    private readonly options: Options,
    private readonly emit: Emit,
  ) {}

  leaveAlone(): void {
    this.isLeftAlone = true;
  }

  /** A plan that uses the server's entries too, with their outputs fetched. Nothing where the server has none. */
  async plan(
    context: TargetContext,
    inputs: TargetInputs,
    view: TargetView,
    planWith: (canFetch?: (digest: string) => boolean) => Plan,
  ): Promise<Plan | undefined> {
    const { grunt, root, target } = context;
    const found = (await this.download({ kind: 'record', key: keyOf(context, inputs) }))?.record;
    if (!found) return undefined;
    const theirs = decode(target.id, root, found.text, false);
    if (typeof theirs === 'string' || theirs.isFormat2) return void this.fail(NOT_OURS);
    addEntries(context, view, theirs);
    try {
      const hoped = planWith((wanted) => Object.hasOwn(found.sizes, wanted));
      const outputs = hoped.decisions.flatMap((decision) => (decision.action === 'restore' ? decision.outputs : []));
      const blobs = new Blobs(this.options);
      const digests = new Set(outputs.flatMap((output) => (output.kind === 'file' ? output.digest : [])));
      const missing = untraced(() => [...digests].filter((each) => !blobs.has(each)));
      if (missing.length === 0 || grunt.option('dry-run')) return hoped;
      await this.download({ kind: 'outputs', sizes: missing.map((each) => [each, found.sizes[each] ?? 0]) });
      // Files may have been saved meanwhile, and not every output may have come.
      return planWith();
    } finally {
      removeEntries(view.record);
    }
  }

  /** Begins to upload `entries`, which are by the key of their part. */
  upload(
    context: TargetContext,
    inputs: TargetInputs,
    { record, total }: TargetView,
    entries: Map<string, Entry>,
  ): void {
    const kept = [...entries].filter(([, entry]) => entry.isKept);
    if (!this.options.remoteWrite || kept.length === 0) return;
    const { target, root } = context;
    const histories = new Map(kept.map(([key, entry]) => [key, { entries: [entry] }]));
    const text = encode(target.id, root, { ...record, histories }, false);
    this.uploads.push(
      this.send({ kind: 'upload', key: keyOf(context, inputs), task: target.id, root: root.folder, text, total }),
    );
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
      const reply = await untraced(() => (this.client ??= new Client(this.options))).send(request);
      for (const text of reply.notes) this.emit({ kind: 'note', text });
      if (reply.failure) this.fail(reply.failure);
      return reply;
    } catch {
      return void this.fail('Node refused to start a thread for it');
    }
  }

  private fail(cause: string): void {
    if (!this.isLeftAlone) this.emit({ kind: 'remoteFailed', cause });
    this.isLeftAlone = true;
  }
}
