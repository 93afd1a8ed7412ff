/** Has a child process observe one load of the Gruntfile. The trace is kept for as long as all that it has read is the same. */
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { temporaryIn } from '../../cache/blobs';
import { REVISION } from '../../cache/record';
import { digest } from '../../files/digest';
import { FOLDER, holds, UNCONFIRMED, UNSURE } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { readText } from '../../files/read-text';
import { Root } from '../../files/root';
import { changeTimeOf, stampOf, statOf } from '../../files/stamp';
import { undoLoad } from '../../grunt/environment';
import { gruntfileOf, gruntMainOf } from '../../grunt/gruntfile';
import type { Internals } from '../../grunt/internals';
import { commandLineOf, envValue, KINDS, presentInput } from '../../inputs/kinds';
import { taskFilesOf, type LoadRead, type LoadTrace } from '../../observe/load-trace';
import { because } from '../../text/reasons';
import type { NamedInput } from '../../trace/events';
import { THIS_PROCESS } from '../../trace/modules/code-inputs';
import { earliestLoadTime, isOwnFile } from '../../trace/modules/commonjs';

export interface ProbeRequest {
  gruntMain: string;
  /** The plugins that are to be loaded, whether or not the Gruntfile does that. */
  taskFiles: string[];
}

export interface Probe extends LoadTrace {
  /** Each module that was loaded, with its stamp. */
  code: [file: string, stamp: string][];
}

const SCRIPT = path.join(__dirname, '../../command/observe-load.js');
const PATIENCE_MS = 120_000;

/** These methods of `Date` give another answer at each load, so no stored trace could hold by them. */
function isToTheMillisecond({ kind, subject }: NamedInput): boolean {
  return kind === 'clock' && /^(?:getTime|valueOf|toISOString|toJSON|get(?:UTC)?Milliseconds)$/.test(subject);
}

export class LoadProbe {
  private readonly args: string[];
  private readonly env = undoLoad({ ...process.env });
  private readonly file: string;
  /** Stands for the moment of the real load, which no other load shares. */
  private readonly thisLoad = `${THIS_PROCESS} ${performance.now()}`;

  constructor(
    private readonly grunt: Internals,
    cacheDir: string,
  ) {
    const paths = Object.entries({ gruntfile: gruntfileOf(grunt), base: grunt.option('base') });
    const flags = paths.flatMap(([name, value]) => (typeof value === 'string' ? `--${name}=${value}` : []));
    this.args = [...commandLineOf(process.argv.slice(2)), ...flags];
    this.file = path.join(cacheDir, 'loads', `${digest(JSON.stringify([process.version, REVISION, this.args]))}.load`);
  }

  /** Whether an earlier build has needed one. */
  get isStored(): boolean {
    return statOf(this.file) !== undefined;
  }

  trace(): LoadTrace {
    const plugins = taskFilesOf(this.grunt).filter((file) => packageFolder(file) && !isOwnFile(file));
    const probe = this.stored(plugins) ?? this.observe(plugins);
    // The child has run after this process loaded the Gruntfile, and a file may have changed in between.
    const asLoaded = ({ input, reader }: LoadRead): LoadRead => {
      if (isToTheMillisecond(input)) return { input: { ...input, value: this.thisLoad }, reader };
      const changedAt = KINDS[input.kind].subject === 'path' ? changeTimeOf(statOf(input.subject)) : undefined;
      const isFolder = input.value === FOLDER;
      const isUnsure = !isFolder && (changedAt ?? 0) >= earliestLoadTime(reader ?? '');
      return { input: isUnsure ? { ...input, value: UNSURE } : input, reader };
    };
    return { ...probe, reads: probe.reads.map(asLoaded) };
  }

  private stored(plugins: string[]): Probe | undefined {
    try {
      const probe = JSON.parse(readText(this.file)) as Probe;
      const isCurrent =
        plugins.every((file) => probe.taskFiles.includes(file)) &&
        probe.code.every(([file, stamp]) => stampOf(statOf(file)) === stamp) &&
        probe.reads.every(({ input }) => this.stillHolds(input));
      return isCurrent ? probe : undefined;
    } catch {
      // There is none, or it is damaged.
      return undefined;
    }
  }

  /** The flags are part of the file's name. An answer that differs each time cannot be compared. */
  private stillHolds(input: NamedInput): boolean {
    const { kind, subject, value } = input;
    if (value === undefined || value === UNSURE || value === UNCONFIRMED || isToTheMillisecond(input)) return true;
    const root = new Root();
    if (kind === 'env') return envValue(subject, root, this.env) === value;
    return holds(
      { kind, subject, value },
      presentInput({ root, gruntMain: gruntMainOf(this.grunt) }, kind, subject).value,
    );
  }

  private observe(taskFiles: string[]): Probe {
    // The child finds the request in this file, and leaves its answer there.
    const exchange = temporaryIn(statOf(os.tmpdir()) ? os.tmpdir() : path.resolve('node_modules'));
    try {
      const request: ProbeRequest = { gruntMain: gruntMainOf(this.grunt), taskFiles };
      fs.writeFileSync(exchange, JSON.stringify(request), { flag: 'wx', mode: 0o600 });
      const flags = process.execArgv.filter((flag) => !flag.startsWith('--inspect'));
      const options = { env: this.env, stdio: 'ignore', timeout: PATIENCE_MS, windowsHide: true } as const;
      spawnSync(process.execPath, [...flags, SCRIPT, exchange, ...this.args], options);
      const probe = JSON.parse(readText(exchange)) as Probe;
      // This throws where the child has left the request as it was.
      for (const { input } of probe.reads)
        if (input.kind === 'env') input.value = envValue(input.subject, new Root(), this.env);
      this.store(probe);
      return probe;
    } catch {
      return { reads: [], taskFiles, code: [], unseen: because('not-observed') };
    } finally {
      if (statOf(exchange)) fs.rmSync(exchange, { force: true });
    }
  }

  private store(probe: Probe): void {
    try {
      fs.mkdirSync(path.dirname(this.file), { recursive: true });
      fs.writeFileSync(this.file, JSON.stringify(probe));
    } catch {
      // With a cache that cannot be written, the load is observed again next time.
    }
  }
}
