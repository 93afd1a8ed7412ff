/** What a target takes from the remote cache, and what it gives. */
import type { RecordAddress } from '../cache/address';
import type { Blobs } from '../cache/blobs';
import { FORMAT_VERSION } from '../cache/format';
import { entryDigest } from '../cache/identity';
import { digestsOf, entryInUse, hasUsed, type Entry, type TargetRecord } from '../cache/record';
import type { Remote } from '../cache/remote/remote';
import { digest } from '../files/digest';
import { UNCONFIRMED } from '../files/inputs';
import type { Root } from '../files/root';
import { EPOCH } from '../inputs/kinds';
import { SESSION, SETUP } from '../inputs/subjects';
import { untraced } from '../trace/hooks/untraced';
import type { Profile } from './config/policy';
import type { TargetInputs } from './inputs/target-inputs';
import type { Plan } from './plan/plan';
import type { TargetView } from './plan/view';
import type { SecretGuard } from './secrets';

function addEntries(root: Root, { record, absence }: TargetView, theirs: TargetRecord): void {
  const { reuse, setupUnits, setup } = theirs;
  if (absence && reuse.kind !== 'none') Object.assign(record, { reuse, setupUnits, setup });
  // Those results rest on other units than would run here.
  if (record.setupUnits.join() !== setupUnits.join()) return;
  const rejected = new Set(record.rejected);
  for (const [key, history] of theirs.histories) {
    const entries = history.entries.filter((entry) => rejected.size === 0 || !rejected.has(entryDigest(root, entry)));
    const own = record.histories.get(key);
    record.histories.set(key, { ...own, entries: [...(own?.entries ?? []), ...entries] });
  }
}

/** The plan holds the remote entries that it uses, and they come back into the record as they are used. */
function removeEntries({ histories }: TargetRecord): void {
  for (const [key, history] of histories) {
    history.entries = history.entries.filter((entry) => !entry.isRemote);
    if (history.entries.length === 0 && history.rerunReason === undefined) histories.delete(key);
  }
}

function holdsElsewhere(entry: Entry): boolean {
  return !hasUsed(entry, ({ subject, value }) => value === UNCONFIRMED || subject === SESSION);
}

/** A build has one `Remote`. */
const guards = new WeakMap<Remote, SecretGuard>();

export class Sharing {
  private readonly key: string;

  constructor(
    private readonly remote: Remote,
    private readonly address: RecordAddress,
    private readonly inputs: TargetInputs,
  ) {
    // The key needs no run. What differs between two builds with the same key is told apart by their entries.
    const setup = [SETUP.config, SETUP.versions].map((subject) => inputs.ask('setup', subject));
    this.key = digest([FORMAT_VERSION, EPOCH, process.platform, process.arch, address.key, ...setup].join('\0'));
  }

  /** A plan that uses the server's entries too, with their outputs fetched into `blobs` if that is given. */
  async plan(
    view: TargetView,
    blobs: Blobs | undefined,
    planWith: (canFetch?: (digest: string) => boolean) => Plan,
  ): Promise<Plan | undefined> {
    const { remote, inputs } = this;
    const found = await remote.load(this.key, this.address.task, inputs.root);
    if (!found) return undefined;
    addEntries(inputs.root, view, found.record);
    try {
      const hoped = planWith((wanted) => found.sizes.has(wanted));
      const restores = hoped.decisions.filter((decision) => decision.action === 'restore');
      const missing = untraced(() => digestsOf(restores).filter((each) => blobs?.has(each) === false));
      if (missing.length === 0) return hoped;
      await remote.fetch(missing.map((each) => [each, found.sizes.get(each) ?? 0]));
      // Files may have been saved meanwhile, and not every output may have come.
      return planWith();
    } finally {
      removeEntries(view.record);
    }
  }

  /**
   * `entries` are by the key of their part. Without `isDue` nothing is sent, and this only notes what later targets must
   * not pass on. Gives why the entries are held back, if they are.
   */
  offer(
    profile: Profile,
    { record, total }: TargetView,
    entries: Map<string, Entry>,
    isDue: boolean,
    audits: boolean,
  ): string | undefined {
    const { SecretGuard } = require('./secrets') as typeof import('./secrets');
    const guard = guards.get(this.remote) ?? new SecretGuard();
    guards.set(this.remote, guard);
    const reason = untraced(() => guard.check(profile, [...entries.values()], this.inputs.values, isDue));
    if (reason || !isDue) return isDue && record.reuse.kind !== 'none' ? reason : undefined;
    const histories = new Map(
      [...entries].flatMap(([key, entry]) =>
        entry.isKept && entryInUse(record, key) === entry && holdsElsewhere(entry) ? [[key, { entries: [entry] }]] : [],
      ),
    );
    if (histories.size > 0)
      this.remote.store(this.key, this.address.task, this.inputs.root, { ...record, histories }, total, audits);
    return undefined;
  }
}
