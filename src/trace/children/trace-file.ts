/**
 * The file through which child processes and workers report. All of them append to one, a line for each event as it
 * happens, so the order holds among them, and nothing is lost when one is ended.
 */
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { because } from '../../text/reasons';
import type { PrintEvent, Stream, TraceEvent } from '../events';

export type TraceLine =
  | TraceEvent
  /** A shell may start several processes under one id. `count` is the fewest that must report. `echoes` has what the shell prints after each. */
  | { kind: 'spawned'; id: string; name: string; count: number; echoes?: Echo[] }
  /** Without a `pid`, all that were started under the id. */
  | { kind: 'ended'; id: string; pid?: number; status?: number };

/** Null where there is nothing to print. */
export type Echo = PrintEvent | null;

/** A child gets its `ChildSettings` in a variable of this name, and a worker in its environment data. */
export const SETTINGS_VARIABLE = 'GRUNT_SIMPLEBUILD_TRACE';

/** Which stream of the build each stream of a process leads to. What goes into a pipe is its parent's to print. */
export type Streams = Partial<Record<Stream, Stream>>;

export interface Following {
  /** The build's working folder. */
  folder: string;
  /** Whether to see the user's code in a child ask for the time, or for a file's times. */
  seesUserCode: boolean;
  /** Programs other than Node that are known to read only what they are handed. */
  programs: string[];
}

export interface ChildSettings extends Following {
  report: string;
  id: string;
  /** Of the Node on which the taps were proved. */
  version: string;
  streams: Streams;
  /** What the child would have had without the trace. */
  nodeOptions?: string;
  execArgv?: string[];
  /** It is the thread on which Node runs Yarn's loader. */
  isLoader?: boolean;
}

export class TraceFile<Line = TraceLine> {
  private readonly descriptor: number;
  private readonly chunk = Buffer.allocUnsafe(1 << 16);
  private position = 0;
  private rest = Buffer.alloc(0);

  /** Opens the file that a parent has made, or makes a new one. */
  constructor(readonly file = TraceFile.create()) {
    this.descriptor = fs.openSync(file, fs.constants.O_RDWR | fs.constants.O_APPEND);
  }

  static create(folder = os.tmpdir()): string {
    const file = path.join(folder, `grunt-simplebuild-${process.pid}-${process.hrtime.bigint()}.trace`);
    fs.writeFileSync(file, '', { flag: 'wx', mode: 0o600 });
    return file;
  }

  write(line: Line): void {
    const bytes = Buffer.from(`${JSON.stringify(line)}\n`);
    fs.writeSync(this.descriptor, bytes, 0, bytes.length, null);
  }

  /** The lines that have been added since the last call. */
  read(): Line[] {
    const pieces = [this.rest];
    for (let length; (length = fs.readSync(this.descriptor, this.chunk, 0, this.chunk.length, this.position)) > 0;) {
      this.position += length;
      pieces.push(Buffer.from(this.chunk.subarray(0, length)));
    }
    if (pieces.length === 1) return [];
    const bytes = Buffer.concat(pieces);
    const end = bytes.lastIndexOf('\n') + 1;
    this.rest = bytes.subarray(end);
    return bytes.toString('utf8', 0, end).split('\n').slice(0, -1).map(parse) as Line[];
  }

  close(): void {
    fs.closeSync(this.descriptor);
  }

  remove(): void {
    this.close();
    fs.rmSync(this.file, { force: true });
  }
}

function parse(line: string): TraceLine {
  try {
    return JSON.parse(line) as TraceLine;
  } catch {
    return { kind: 'escape', reason: because('damaged-report') };
  }
}
