/** The lines in which `affected:` explains itself. docs/messages.md has each with its remedy. */
import { stripVTControlCharacters } from 'node:util';
import type { Root } from '../files/root';
import { word, wordRemedy, type Reason } from '../text/reasons';
import { printable, withColoursOnly } from '../text/words';
import type { Print } from '../trace/events';
import type { BuildEvent, Counts, UnitOutcome } from './events';

/** A tool that fails in the same way on many files need not fill the screen. */
const MOST_DIFFERENCES_WITH_LINES = 3;

/** What a run printed when it was recorded, as it is to be shown now. */
export function textOf(root: Root, { stream, text, onTerminal }: Print): string {
  const shown = withColoursOnly(root.reveal(text));
  const hasColours = process[stream].isTTY && !process.env.NO_COLOR && !process.argv.includes('--no-color');
  return onTerminal && !hasColours ? stripVTControlCharacters(shown) : shown;
}

export function repeat(root: Root, prints: Print[]): void {
  for (const print of prints) process[print.stream].write(textOf(root, print));
}

/** Many units may have the same warning, which is shown once. This adds to `shown`. */
export function withoutRepeats(warnings: Print[], shown = new Set<string>()): Print[] {
  return warnings.filter(({ text }) => !shown.has(text) && shown.add(text));
}

const givenRemedies = new Set<string>();

/** The line for a reason's remedy, unless it has none, or this process has given it. */
function remedyLines(reason: Reason, id?: string): string[] {
  const { text, config } = wordRemedy(reason, id);
  const line = `  ${text}${config ? `: ${config}` : '.'}`;
  return text && !givenRemedies.has(line) && givenRemedies.add(line) ? [line] : [];
}

/** Only those of `reasons` that are new come with their remedy. */
export function whyGruntStartsLines(reasons: Reason[], isNew: (reason: Reason) => boolean): string[] {
  const lines = reasons.flatMap((reason) => [word(reason), ...(isNew(reason) ? remedyLines(reason) : [])]);
  return lines.length > 0 ? ['Grunt will start in every build, as:', ...lines.map((line) => `  ${line}`)] : [];
}

export class Terminal {
  private readonly total: Counts = { ran: 0, restored: 0, upToDate: 0, fromRemote: 0, savedMs: 0 };

  constructor(
    private readonly write: (line: string) => void,
    private readonly mode: { isDryRun: boolean; isVerbose: boolean; isQuiet: boolean },
  ) {}

  take(event: BuildEvent): void {
    if (event.kind === 'always') this.total.ran++;
    if (event.kind === 'planned')
      for (const key of Object.keys(this.total) as (keyof Counts)[]) this.total[key] += event.counts[key];
    if (event.lane === undefined) for (const line of this.linesOf(event)) this.write(printable(line));
  }

  summarize(task: string): void {
    const { ran, restored, upToDate, fromRemote, savedMs } = this.total;
    const [run, put] = this.mode.isDryRun ? ['would run', 'would be restored'] : ['ran', 'restored'];
    const remote = fromRemote > 0 ? `; ${fromRemote} from the remote cache` : '';
    const saved = `${(savedMs / 1000).toFixed(1)}s saved`;
    this.write(printable(`${task}: ${ran} ${run}, ${restored} ${put}, ${upToDate} up to date; ${saved}${remote}`));
  }

  get hasUsedRemote(): boolean {
    return this.total.fromRemote > 0;
  }

  private linesOf(event: BuildEvent): string[] {
    const { isDryRun, isVerbose, isQuiet } = this.mode;
    switch (event.kind) {
      case 'note':
        return [`Note: ${event.text}`];
      case 'message':
        return [`${event.id}: ${event.text}`];
      case 'always':
        return [`${event.id}: ${isDryRun ? 'would run' : 'runs'} whole, as ${word(event.reason)}`];
      case 'willRun':
        return [`${event.id}: will run whole each time: ${word(event.reason)}`, ...remedyLines(event.reason, event.id)];
      case 'planned': {
        const { ran, restored, upToDate } = event.counts;
        if (isQuiet && ran === 0) return [];
        const units = isDryRun || isVerbose ? event.units.flatMap((unit) => this.lineOf(unit)) : [];
        return [`${event.id}: ${ran} of ${ran + restored + upToDate} (${event.reason})`, ...units];
      }
      case 'remoteFailed':
        return [`Note: this build goes on without the remote cache: ${event.cause}.`];
      case 'verified': {
        const differences = event.differences.flatMap(({ text, lines }, index) => [
          `${event.id}: ${text}`,
          ...(index < MOST_DIFFERENCES_WITH_LINES ? lines.map((line) => `    ${line}`) : []),
        ]);
        return [...differences, ...event.advice.map((line) => `  ${line}`)];
      }
      default:
        return [];
    }
  }

  private lineOf({ name, outcome, reason }: UnitOutcome): string[] {
    const { isDryRun } = this.mode;
    if (outcome === 'restored') return [isDryRun ? `  would restore ${name}` : `  ${name}: restored`];
    return outcome === 'ran' ? [`  ${isDryRun ? 'would run ' : ''}${name}: ${reason}`] : [];
  }
}
