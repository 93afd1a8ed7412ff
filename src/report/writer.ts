/** Writes the report after each `affected:` task, and when Grunt ends in the middle of one. */
import fs from 'node:fs';
import path from 'node:path';
import { relativeName } from '../files/paths';
import type { Internals } from '../grunt/internals';
import { messageOf, printable } from '../text/words';
import { untraced } from '../trace/hooks/untraced';
import { earliestLoadTime } from '../trace/modules/commonjs';
import { Collector } from './collector';
import { now, type BuildEvent } from './events';

export class ReportWriter {
  private readonly collector: Collector;
  private readonly tasks: string[] = [];
  private hasFailed = false;

  constructor(
    private readonly grunt: Internals,
    private readonly file: string,
    startedAt = earliestLoadTime(''),
  ) {
    this.collector = new Collector(startedAt);
  }

  take(event: BuildEvent): void {
    this.collector.take(event, now());
  }

  /** Gives the function to call when the task has ended. That throws where a build has passed and the file cannot be written. */
  begin(task: string): (hasPassed: boolean) => void {
    this.tasks.push(task);
    const warningsBefore = this.grunt.fail.warncount;
    const end = (hasPassed: boolean): void => {
      process.off('exit', onExit);
      this.hasFailed ||= !hasPassed || this.grunt.fail.warncount > warningsBefore;
      try {
        // The command would take the report for something that the Gruntfile writes.
        untraced(() => this.write());
      } catch (error) {
        const message = printable(`Cannot write the report to ${relativeName(this.file)}: ${messageOf(error)}`);
        if (hasPassed) throw new Error(message, { cause: error });
        fs.writeSync(2, `${message}\n`);
      }
    };
    const onExit = (): void => end(false);
    process.on('exit', onExit);
    return end;
  }

  private write(): void {
    const report = this.collector.report(this.tasks.join(' '), !this.hasFailed, now());
    const isPage = path.extname(this.file).toLowerCase() === '.html';
    const text = isPage
      ? (require('./page/page') as typeof import('./page/page')).pageOf(report)
      : JSON.stringify(report, null, 2);
    fs.mkdirSync(path.dirname(this.file), { recursive: true });
    fs.writeFileSync(this.file, `${text}\n`);
  }
}
