/** Ends a build without Grunt, where an entry of the whole build holds. It checks and restores as for a unit. */
import { ChangeDetector } from '../../affected/plan/change-detector';
import { Blobs, markUsed } from '../../cache/blobs';
import { mayBeRestored, promote, REVISION, WHOLE, type Entry } from '../../cache/record';
import { Restorer } from '../../cache/restore';
import { Store } from '../../cache/store';
import { Root } from '../../files/root';
import { digestsLearned } from '../../files/state';
import type { BuildEvent } from '../../report/events';
import { because, type Reason } from '../../text/reasons';
import { count, printable } from '../../text/words';
import { isCoverageMeasured } from '../../trace/env-tap';
import type { Print } from '../../trace/events';
import { cacheDirOf, QUIET_FLAG, wholeAddressOf, type Invocation } from './address';
import { BuildNotes } from './build-notes';

export interface Shortcut {
  entry: Entry;
  /** One for each target. */
  events: Extract<BuildEvent, { kind: 'planned' }>[];
  /** What the command shows. */
  prints: Print[];
}

function shortcutOf(entry: Entry, restoredFiles: number, isQuiet: boolean): Shortcut {
  const targets = entry.targets ?? [];
  const reason = restoredFiles > 0 ? 'restored with the whole build' : 'nothing changed';
  const events = targets.map(({ id, units }): Shortcut['events'][number] => {
    const [restored, upToDate] = restoredFiles > 0 ? [units, 0] : [0, units];
    const counts = { ran: 0, restored, upToDate, fromRemote: 0, savedMs: entry.milliseconds / targets.length };
    return { kind: 'planned', id, counts, reason, units: [] };
  });
  const outcome = restoredFiles > 0 ? `${count(restoredFiles, 'file')} restored` : 'nothing changed';
  const line = (text: string): Print => ({ stream: 'stdout', text: `${printable(text)}\n` });
  const prints = [
    ...entry.prints,
    ...targets.flatMap(({ id, units, prints }) => [line(`${id}: 0 of ${units} (${reason})`), ...prints]),
    line(
      `${entry.signature}: up to date without starting Grunt (${outcome}); ${(entry.milliseconds / 1000).toFixed(1)}s saved`,
    ),
  ];
  return { entry, events, prints: isQuiet ? prints.slice(-1) : prints };
}

/** Gives why Grunt must start, where it must. Throws where a restore has got only part of the way. */
export function takeShortcut(invocation: Invocation): Shortcut | Reason {
  if (isCoverageMeasured()) return because('coverage');
  const { args, base, gruntMain } = invocation;
  const cacheDir = cacheDirOf(invocation);
  const address = wholeAddressOf(invocation, cacheDir);
  const store = Store.open(address);
  const history = store.record.histories.get(WHOLE);
  const root = new Root(base);
  const detector = new ChangeDetector({ root, gruntMain, args });
  const restorer = new Restorer(root, new Blobs({ cacheDir, cacheLimit: Infinity }));
  const digestsBefore = digestsLearned();
  let reason = history?.rerunReason;

  for (const entry of history?.entries.filter(({ revision }) => revision === REVISION) ?? []) {
    const change = detector.changeOf(entry);
    const outputs = change ? [] : detector.notInPlace(entry.outputs, entry.isKept);
    const [first] = outputs;
    const obstacle =
      change ?? (first && (mayBeRestored(entry) ? restorer.obstacleTo(outputs) : detector.describeOutput(first)));
    reason ??= obstacle;
    if (obstacle) continue;
    if (!restorer.restore(outputs)) return because('not-restored');
    if (promote(store.record, WHOLE, entry) || digestsLearned() > digestsBefore) store.touch();
    // This build shows that those inputs do not differ each time.
    const notes = new BuildNotes(store.record);
    if (notes.suspects.length > 0) {
      notes.suspects = [];
      store.touch();
    }
    store.save();
    markUsed(address.file);
    const flag = args.findLast((arg) => QUIET_FLAG.test(arg));
    const isQuiet = flag ? !/^--no-|false$/.test(flag) : store.record.isQuiet === true;
    return shortcutOf(entry, outputs.filter(({ kind }) => kind !== 'folder').length, isQuiet);
  }
  return reason ?? because('no-build');
}
