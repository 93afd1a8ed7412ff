/**
 * Ends processes with all that they started. Runs stay in the terminal's process group, so that their prompts and
 * Ctrl-Z work; the tree is therefore found by parent, and on Linux also by a mark in the environment.
 */
import { ChildProcess, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { SYSTEM } from '../../files/system';
import { readProc, statFields } from '../../trace/activity';
import { spy } from '../../trace/hooks/override';

export const RUN_MARK = 'GRUNT_SIMPLEBUILD_RUN';
/** The start of the mark of every process that this watch spawns. */
export const WATCH_MARK = `${process.pid}.${Math.floor(performance.timeOrigin)}.`;

let marks = 0;

/** A mark for the processes of one run. */
export function newMark(): string {
  return `${WATCH_MARK}${++marks}.`;
}

export interface ProcessEntry {
  pid: number;
  parent: number;
  group: number;
}

export interface Trees {
  roots: number[];
  /** Processes whose mark starts with this belong too, even where their parent is gone. */
  mark?: string;
  /** Leaves what was detached on purpose, such as a browser. */
  sparesDetached?: boolean;
}

const GRACE_MS = 2000;
const GIVE_UP_MS = 5000;

/** Reads `ps -o pid=,stat=,ppid=,pgid=`, or the same columns from `/proc`. Zombies have ended already. */
export function parseProcesses(rows: string[]): ProcessEntry[] {
  return rows
    .map((row) => row.trim().split(/\s+/))
    .filter(([, state]) => state !== undefined && !state.startsWith('Z'))
    .map(([pid, , parent, group]) => ({ pid: Number(pid), parent: Number(parent), group: Number(group) }));
}

function listProcesses(): ProcessEntry[] {
  if (SYSTEM.hasProc)
    return parseProcesses(
      fs
        .readdirSync('/proc')
        .filter((name) => /^\d+$/.test(name))
        .map((pid) => [pid, ...statFields(pid)].join(' ')),
    );
  const { stdout, pid } = spawnSync('ps', ['-A', '-o', 'pid=,stat=,ppid=,pgid='], { encoding: 'utf8' });
  return parseProcesses((stdout ?? '').split('\n')).filter((entry) => entry.pid !== pid);
}

function membersOf(known: number[], { mark, sparesDetached }: Trees): number[] {
  const all = listProcesses();
  const ownGroup = all.find(({ pid }) => pid === process.pid)?.group;
  const table = all.filter(({ group }) => !sparesDetached || group === ownGroup);
  const isMarked = (pid: number): boolean =>
    mark !== undefined && `\0${readProc(`${pid}/environ`)}`.includes(`\0${RUN_MARK}=${mark}`);
  const members = new Set(table.map(({ pid }) => pid).filter((pid) => known.includes(pid) || isMarked(pid)));
  for (const member of members) for (const { pid, parent } of table) if (parent === member) members.add(pid);
  return [...members].filter((pid) => pid !== process.pid);
}

function signal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch {
    // It has just ended.
  }
}

const children = new Set<ChildProcess>();

/** Windows ends a process's children with it, but not theirs, and has no list to find them in. So they are noted. */
export function noteChildren(): () => void {
  if (SYSTEM.isPosix) return () => {};
  return spy(ChildProcess.prototype, 'spawn', ([options], self) => {
    const child = self as ChildProcess;
    if (!(options as { detached?: boolean }).detached) children.add(child.once('exit', () => children.delete(child)));
  });
}

export function killTreesNow(trees: Trees): void {
  if (SYSTEM.isPosix) return membersOf(trees.roots, trees).forEach((pid) => signal(pid, 'SIGKILL'));
  const roots = trees.roots.flatMap((pid) => (pid === process.pid ? [...children].map((child) => child.pid) : pid));
  for (const pid of roots) if (pid) spawnSync('taskkill', ['/pid', String(pid), '/T', '/F']);
}

/** Asks first and kills later. Resolves when all are gone. This process is never one of them, even as a root. */
export async function endTrees(trees: Trees, rootSignal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
  if (!SYSTEM.isPosix) return killTreesNow(trees);
  const startedAt = Date.now();
  const asked = new Set<number>();
  for (let members = trees.roots; Date.now() - startedAt < GIVE_UP_MS; await sleep(10)) {
    members = membersOf([...members, ...trees.roots.filter((pid) => pid === process.pid)], trees);
    if (members.length === 0) return;
    for (const pid of members) {
      if (Date.now() - startedAt > GRACE_MS) signal(pid, 'SIGKILL');
      else if (!asked.has(pid)) signal(pid, trees.roots.includes(pid) ? rootSignal : 'SIGTERM');
      asked.add(pid);
    }
  }
}
