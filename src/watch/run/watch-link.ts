/** How a process that the watch has started speaks to it. */
import { isMainThread } from 'node:worker_threads';
import { connectToParent } from '../../builds/child-report';
import type { TargetUsage } from '../follow/usage';
import type { Answer, FromRunner, Question } from './protocol';

const { channel } = process;
const parent = isMainThread && channel ? connectToParent<FromRunner>() : undefined;
const wakeParent = process.send?.bind(Object.create(process, { connected: { value: true } }));

/** False in a worker or a fork, which inherits the flag that loads the runner. */
export const hasWatch = parent !== undefined;

/** The line is in the report by the time that this returns. The watch reads on when it is woken, and when this process ends. */
export function send(line: FromRunner): Promise<void> {
  parent?.send(line);
  return new Promise((resolve) => wakeParent?.(0, () => resolve()));
}

export async function ask(method: Question['method'], ...args: unknown[]): Promise<unknown> {
  channel?.ref();
  const answered = new Promise<Answer>((resolve) => process.once('message', resolve));
  void send({ kind: 'question', method, args });
  const { value, error } = await answered;
  channel?.unref();
  if (error !== undefined) throw new Error(error);
  return value;
}

/** Without Node's clean-up, which would put the terminal back as it was when this process began. */
export function vanish(): void {
  process.kill(process.pid, 'SIGKILL');
}

/** Tells what a target has read. The watch needs that only at the end, so it is not woken. */
export function reportUsage(usage: TargetUsage): void {
  parent?.send({ kind: 'usage', usage });
}
