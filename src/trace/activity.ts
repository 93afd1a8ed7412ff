/** What this process and its descendants are busy with. */
import fs from 'node:fs';
import { entriesOf, linkTargetOf } from '../files/stamp';
import { SYSTEM } from '../files/system';

export interface Activity {
  /** Open ports and watches on files. Those of other processes are seen on Linux only. */
  waits: number;
  /** The processes that this one waits for. */
  children: number;
  cpuMs: number;
}

const WAITS = /^(?:TCPServerWrap|FSEventWrap|StatWatcher)$/;
const MS_PER_TICK = 10;

/** The fields of `/proc/PID/stat` from the state on. The name before them may hold any character. */
export function statFields(pid: number | string): string[] {
  const text = readProc(`${pid}/stat`);
  return text ? text.slice(text.lastIndexOf(')') + 2).split(' ') : [];
}

/** Empty where the process has ended, or the system has no `/proc`. */
export function readProc(name: string): string {
  try {
    return fs.readFileSync(`/proc/${name}`, 'latin1');
  } catch {
    return '';
  }
}

function descendantsOf(pid: string): string[] {
  const threads = entriesOf(`/proc/${pid}/task`).map(({ name }) => readProc(`${pid}/task/${name}/children`));
  return threads.flatMap((text) => text.match(/\d+/g) ?? []).flatMap((child) => [child, ...descendantsOf(child)]);
}

function waitsOf(pids: string[]): number {
  const rows = (readProc('net/tcp') + readProc('net/tcp6')).split('\n').map((row) => row.trim().split(/\s+/));
  const listening = new Set(rows.flatMap((fields) => (fields[3] === '0A' ? `socket:[${fields[9]}]` : [])));
  const open = pids.flatMap((pid) =>
    entriesOf(`/proc/${pid}/fd`).map(({ name }) => linkTargetOf(`/proc/${pid}/fd/${name}`) ?? ''),
  );
  return open.filter((name) => listening.has(name) || name === 'anon_inode:inotify').length;
}

export function activity(): Activity {
  const resources = process.getActiveResourcesInfo();
  const children = resources.filter((name) => name === 'ProcessWrap').length;
  const pids = SYSTEM.hasProc && children > 0 ? descendantsOf(String(process.pid)) : [];
  const ticks = pids.flatMap((pid) => statFields(pid).slice(11, 15)).reduce((sum, field) => sum + Number(field), 0);
  const { user, system } = process.cpuUsage();
  return {
    waits: resources.filter((name) => WAITS.test(name)).length + (pids.length > 0 ? waitsOf(pids) : 0),
    children,
    cpuMs: (user + system) / 1000 + ticks * MS_PER_TICK,
  };
}
