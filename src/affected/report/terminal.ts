/** The lines in which `affected:` explains itself. docs/messages.md has each with its remedy. */
import { printable } from '../../text/words';
import type { BuildEvent, Counts, UnitOutcome } from './events';

export class Terminal {
  readonly total: Counts = { ran: 0, restored: 0, upToDate: 0, fromRemote: 0, savedMs: 0 };

  constructor(
    private readonly write: (line: string) => void,
    private readonly mode: { isDryRun: boolean; isVerbose: boolean },
  ) {}

  take(event: BuildEvent): void {
    switch (event.kind) {
      case 'note':
        return this.print(`Note: ${event.text}`);
      case 'message':
        return this.print(`${event.id}: ${event.text}`);
      case 'always':
        this.total.ran++;
        return this.print(`${event.id}: ${this.mode.isDryRun ? 'would run' : 'runs'} whole, as ${event.reason}`);
      case 'planned': {
        const { ran, restored, upToDate } = event.counts;
        this.add(event.counts);
        this.print(`${event.id}: ${ran} of ${ran + restored + upToDate} (${event.reason})`);
        if (this.mode.isDryRun || this.mode.isVerbose) event.units.forEach((unit) => this.printUnit(unit));
      }
    }
  }

  add(counts: Counts): void {
    for (const key of Object.keys(counts) as (keyof Counts)[]) this.total[key] += counts[key];
  }

  summarize(task: string): void {
    const { ran, restored, upToDate, fromRemote, savedMs } = this.total;
    const [run, put] = this.mode.isDryRun ? ['would run', 'would be restored'] : ['ran', 'restored'];
    const remote = fromRemote > 0 ? `; ${fromRemote} from the remote cache` : '';
    const saved = `${(savedMs / 1000).toFixed(1)}s saved`;
    this.print(`${task}: ${ran} ${run}, ${restored} ${put}, ${upToDate} up to date; ${saved}${remote}`);
  }

  private printUnit({ name, outcome, reason }: UnitOutcome): void {
    const { isDryRun } = this.mode;
    if (outcome === 'restored') this.print(isDryRun ? `  would restore ${name}` : `  ${name}: restored`);
    if (outcome === 'ran') this.print(`  ${isDryRun ? 'would run ' : ''}${name}: ${reason}`);
  }

  private print(line: string): void {
    this.write(printable(line));
  }
}
