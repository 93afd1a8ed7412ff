/** Single keys in a terminal. They are read only between runs, so a task that prompts has the terminal to itself. */
import { spawnSync } from 'node:child_process';
import { SYSTEM } from '../files/system';
import { statFields } from '../trace/activity';

export type KeyCommand = 'all' | 'failed' | 'clear' | 'help' | 'quit';

const COMMANDS: Record<string, KeyCommand> = {
  '\r': 'all',
  '\n': 'all',
  f: 'failed',
  c: 'clear',
  h: 'help',
  '?': 'help',
  q: 'quit',
  '\x04': 'quit',
};
const SIGNALS: Record<string, NodeJS.Signals> = { '\x03': 'SIGINT', '\x1a': 'SIGTSTP', '\x1c': 'SIGQUIT' };

/** The system stops a background job that reads the terminal or sets its mode. */
function isInForeground(): boolean {
  if (!SYSTEM.isPosix) return true;
  const fields = statFields('self');
  const [group, terminalGroup] =
    fields.length > 0
      ? [fields[2], fields[5]]
      : (spawnSync('ps', ['-o', 'pgid=,tpgid=', '-p', String(process.pid)], { encoding: 'utf8' }).stdout ?? '')
          .trim()
          .split(/\s+/);
  return group !== undefined && group === terminalGroup;
}

export class Keys {
  private isWanted = false;
  private isReading = false;

  constructor(private readonly onCommand: (command: KeyCommand) => void) {
    if (SYSTEM.isPosix) process.on('SIGCONT', this.onContinue);
  }

  listen(): void {
    this.isWanted = true;
    if (this.isReading || !isInForeground()) return;
    this.isReading = true;
    process.stdin.setRawMode(true).on('data', this.onData).on('error', this.onGone).resume();
  }

  pause(): void {
    this.isWanted = false;
    this.release();
  }

  close(): void {
    this.pause();
    process.off('SIGCONT', this.onContinue);
  }

  private release(): void {
    if (!this.isReading) return;
    this.isReading = false;
    process.stdin.off('data', this.onData).pause();
    if (isInForeground()) process.stdin.setRawMode(false);
    process.stdin.off('error', this.onGone);
  }

  /** The terminal was closed, and SIGHUP follows. */
  private readonly onGone = (): void => {};

  private readonly onContinue = (): void => {
    this.release();
    if (this.isWanted) this.listen();
  };

  private readonly onData = (data: Buffer | string): void => {
    const text = String(data);
    // An escape sequence, such as that of an arrow key, may end in one of the letters.
    for (const key of text.startsWith('\x1b') ? '' : text) {
      const [signal, command] = [SIGNALS[key], COMMANDS[key.toLowerCase()]];
      if (signal) return this.raise(signal);
      if (command && this.isReading) this.onCommand(command);
    }
  };

  /** In raw mode the terminal sends no signals, so this does: to the whole job, as the terminal would. */
  private raise(signal: NodeJS.Signals): void {
    if (!SYSTEM.isPosix) {
      if (signal === 'SIGINT') process.emit(signal, signal);
      return;
    }
    this.release();
    process.kill(0, signal);
    // Back here after `fg` or `bg`, or at once where there is no job control.
    if (signal === 'SIGTSTP') this.listen();
  }
}
