/** Words what the watch does. Other tools parse the lines that grunt-contrib-watch has, so those keep their form. */
import { relativeName } from '../files/paths';
import type { Internals } from '../grunt/internals';
import { paint, print, printVerbose } from '../grunt/print';
import { word, type Reason } from '../text/reasons';
import { count, printable } from '../text/words';
import { isLoadedForGood } from '../trace/modules/commonjs';
import type { Changes } from './changes';
import { DEFAULT_TARGET, type Target } from './config/targets';
import type { Job, Outcome } from './run/job';
import type { Batch } from './scheduler';

export type WatchEvent =
  | { kind: 'advice'; text: string }
  | { kind: 'listening'; urls: string[] }
  | { kind: 'sharing'; port: number }
  | { kind: 'reloaded'; files: string[] }
  | { kind: 'waiting'; files: () => string[]; hasKeys: boolean }
  | { kind: 'roundOpened' }
  | { kind: 'runStarting'; target: Target; changes: Changes }
  | {
      kind: 'runEnded';
      target: string;
      batch: Batch;
      job: Job | undefined;
      /** False where the target's name already lists its tasks. */
      namesWork: boolean;
      outcome: Outcome;
      seconds: number;
    }
  | { kind: 'lateFailure' | 'leftRunning'; target: string }
  | { kind: 'roundClosed'; failing: string[]; unpassed: [task: string, files: string[]][]; dateFormat: unknown }
  | { kind: 'unseen'; task: string; reason: Reason }
  | { kind: 'tookOver'; servers: string[]; watches: string[]; outside: string[] }
  | { kind: 'reloading' }
  | { kind: 'outdated'; file: string; loadedBy?: string; stays: boolean }
  | { kind: 'configBroken'; problem: string }
  | { kind: 'loop'; files: string[]; targets: string[] }
  | { kind: 'help' | 'nothingFailed' | 'clear' };

const MAX_FILE_LINES = 20;
const MAX_NAMES = 3;
const HELP = [
  'Enter  run every target on all its files',
  'f      run again what failed',
  'c      clear the screen',
  'h      show this help',
  'q      quit',
];

function label(target: string): string {
  return target === DEFAULT_TARGET ? 'watch' : `watch:${target}`;
}

function someOf(files: string[]): string {
  const names = files
    .slice(0, MAX_NAMES)
    .map((file) => relativeName(file))
    .join(', ');
  return files.length > MAX_NAMES ? `${names} and ${files.length - MAX_NAMES} more` : names;
}

function describeRun({ job, namesWork, batch }: Extract<WatchEvent, { kind: 'runEnded' }>): string {
  const work = job?.work?.map((item) => (typeof item === 'string' ? item : item.task)).join(', ') ?? 'its function';
  const files = `for ${batch.initial ? 'all its files' : count(batch.changes.size, 'file')}`;
  return namesWork ? `${work || 'no tasks'}, ${files}` : files;
}

function describeOutdated({ file, loadedBy, stays }: Extract<WatchEvent, { kind: 'outdated' }>): string {
  const isEsModule = /\.m?[jt]s$/.test(file) && isLoadedForGood(file);
  const change = isEsModule ? 'Node cannot load an ES module twice' : 'this process holds the old copy';
  const cause = loadedBy
    ? `${loadedBy} has loaded ${relativeName(file)} into this process, and Node does not load a module twice`
    : `${relativeName(file)} has changed, and ${change}`;
  return stays
    ? `Warning: ${cause}. With "spawn: false", the result may be out of date. Remove that option, or restart the watch.`
    : `Note: ${cause}. Each run now gets a fresh process. Restart the watch to run in its own again.`;
}

export class Reporter {
  private roundStart = 0;
  /** Targets overlap, and a round names each change once. */
  private shown = new Set<string>();

  constructor(private readonly grunt: Internals) {}

  report(event: WatchEvent): void {
    switch (event.kind) {
      case 'advice':
        return this.line(`Note: ${event.text}`, 'yellow');
      case 'listening':
        for (const url of event.urls) printVerbose(this.grunt, `Live reload server started on ${url.split('//')[1]}`);
        return this.line(`Live reload listens on ${event.urls.join(' and ')}`);
      case 'sharing':
        return this.line(`Live reload shares port ${event.port} with another watch`);
      case 'reloaded':
        if (event.files.length > 0) printVerbose(this.grunt, printable(`Live reloading ${event.files.join(', ')}...`));
        return;
      case 'waiting':
        if (this.grunt.option('verbose'))
          for (const file of event.files())
            printVerbose(this.grunt, printable(`Watching ${relativeName(file)} for changes.`));
        if (event.hasKeys) this.line('Press h for help, q to quit.');
        return this.line('Waiting...');
      case 'roundOpened':
        this.roundStart = performance.now();
        return this.shown.clear();
      case 'runStarting':
        return this.showChanges(event.target, event.changes);
      case 'runEnded':
        if (event.outcome.kind === 'interrupted')
          return this.line('Scheduled tasks have been interrupted...', 'yellow');
        return this.line(
          `${label(event.target)} ${event.outcome.kind} in ${event.seconds.toFixed(3)}s (${describeRun(event)})`,
          event.outcome.kind === 'passed' ? 'green' : 'red',
        );
      case 'lateFailure':
        return this.line(`${label(event.target)} failed after its run had ended.`, 'red');
      case 'leftRunning':
        return this.line(`${label(event.target)} goes on running beside the other targets.`);
      case 'roundClosed':
        return this.closeRound(event);
      case 'unseen':
        return this.line(
          `Note: ${word({ ...event.reason, actor: event.task })}, so not all that it reads is watched. Name those files in affected["${event.task}"].inputs.`,
          'yellow',
        );
      case 'tookOver': {
        const { servers, watches, outside } = event;
        const parts = [
          servers.length > 0 && `${servers.join(', ')} started once, and will not run again`,
          watches.length > 0 && `this watch takes the place of the step "${watches.join('", "')}"`,
          outside.length > 0 && `the tasks of ${outside.join(', ')} are not part of the build, and do not run`,
        ];
        return this.line(`Note: ${parts.filter(Boolean).join('; ')}.`, 'yellow');
      }
      case 'reloading':
        return this.line('Reloading watch config...', 'cyan');
      case 'outdated':
        return this.line(describeOutdated(event), 'yellow');
      case 'configBroken':
        return this.line(
          `The new config cannot be used: ${event.problem} The watch goes on with the old one until it is mended.`,
          'red',
        );
      case 'loop':
        return this.line(
          `Stopped a loop: each run changes ${someOf(event.files)}, which starts ${event.targets.map(label).join(' and ')} again. ` +
            'Exclude it from "files" with "!", or write it elsewhere.',
          'red',
        );
      case 'help':
        return HELP.forEach((text) => this.line(`  ${text}`));
      case 'nothingFailed':
        return this.line('Nothing is failing.');
      case 'clear':
        process.stdout.write('\x1b[2J\x1b[3J\x1b[HWaiting...\n');
        return;
    }
  }

  private line(text: string, color?: Parameters<typeof paint>[1]): void {
    print(this.grunt, color ? paint(this.grunt, color, printable(text)) : printable(text));
  }

  private showChanges(target: Target, changes: Changes): void {
    const fresh = [...changes].filter(([file, kind]) => !this.shown.has(kind + file));
    for (const [file, kind] of fresh) this.shown.add(kind + file);
    const show = (text: string): void => print(this.grunt, paint(this.grunt, 'green', '>> ') + printable(text));
    if (fresh.length <= MAX_FILE_LINES || this.grunt.option('verbose')) {
      return fresh.forEach(([file, kind]) => show(`File "${relativeName(file, target.eventFolder)}" ${kind}.`));
    }
    const tally = ['changed', 'added', 'deleted']
      .map((kind) => [fresh.filter(([, each]) => each === kind).length, kind])
      .filter(([amount]) => amount);
    show(`${fresh.length} files: ${tally.map((pair) => pair.join(' ')).join(', ')}.`);
  }

  private closeRound({ failing, unpassed, dateFormat }: Extract<WatchEvent, { kind: 'roundClosed' }>): void {
    const problems = [...failing.map(label), ...unpassed.map(([task, files]) => `${task} on ${someOf(files)}`)];
    if (problems.length > 0) this.line(`Still failing: ${problems.join('; ')}`, 'red');
    const seconds = (performance.now() - this.roundStart) / 1000;
    if (typeof dateFormat === 'function') {
      dateFormat(Number(seconds.toFixed(3)));
      return;
    }
    print(
      this.grunt,
      `${paint(this.grunt, 'cyan', `Completed in ${seconds.toFixed(3)}s at ${new Date().toString()}`)} - Waiting...`,
    );
  }
}
