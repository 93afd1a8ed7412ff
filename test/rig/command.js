// A running command whose output can be waited for.
const { spawn } = require('node:child_process');
const { EventEmitter, once } = require('node:events');
const { stripVTControlCharacters } = require('node:util');

const PATIENCE_MS = Number(process.env.TEST_PATIENCE_MS ?? 60000);

class Command {
  #events = new EventEmitter().setMaxListeners(0);
  #cursor = 0;
  #isOver = false;
  raw = '';

  constructor(file, args, { env, ...options }) {
    const inherited = Object.entries(process.env).filter(
      ([name]) => !/^(npm_|MOCHA_|FORCE_COLOR|NO_COLOR|NODE_ENV$)/i.test(name),
    );
    this.child = spawn(file, args, { ...options, env: { ...Object.fromEntries(inherited), ...env } });
    this.stderr = '';
    this.child.stderr.on('data', (data) => (this.stderr += data));
    for (const stream of [this.child.stdout, this.child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => {
        this.raw += text;
        this.#events.emit('progress');
      });
    }
    this.ended = once(this.child, 'close').then(([code, signal]) => {
      this.#isOver = true;
      this.#events.emit('progress');
      return { code, signal, out: this.out, stderr: this.stderr };
    });
  }

  get out() {
    return stripVTControlCharacters(this.raw).replaceAll('\r\n', '\n');
  }

  /** Resolves to what `check` gives, once that is something. Fails with all the output if it never is. */
  async eventually(check, what) {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    for (;;) {
      const result = check();
      if (result) return result;
      if (this.#isOver || signal.aborted)
        throw new Error(
          `${this.#isOver ? 'Ended' : 'Timed out'} before ${what}. Its output:\n${this.out.slice(-20000)}`,
        );
      await once(this.#events, 'progress', { signal }).catch(() => {});
    }
  }

  /** Waits for `wanted` in the output that no earlier call has returned, and returns the output up to its end. */
  until(wanted) {
    return this.eventually(() => {
      const rest = this.out.slice(this.#cursor);
      const match =
        typeof wanted === 'string'
          ? rest.includes(wanted) && { index: rest.indexOf(wanted), 0: wanted }
          : wanted.exec(rest);
      if (!match) return undefined;
      this.#cursor += match.index + match[0].length;
      return rest.slice(0, match.index + match[0].length);
    }, `printing ${wanted}`);
  }

  /** Makes `until` pass over all that has been printed. */
  skip() {
    this.#cursor = this.out.length;
  }

  /** The output of a watch up to the end of its next round. */
  round() {
    return this.until(/Completed in .* - Waiting\.\.\./);
  }

  /** The process sees all that `act` does at once, however long that takes. Windows has no signal for a pause. */
  async whilePaused(act) {
    if (process.platform === 'win32') return act();
    this.child.kill('SIGSTOP');
    try {
      return await act();
    } finally {
      this.child.kill('SIGCONT');
    }
  }

  stop(signal = 'SIGTERM') {
    this.child.kill(signal);
    return this.ended;
  }

  /** Does not wait for a process that a failed test has left holding the pipes. */
  async dispose() {
    if (this.child.kill()) await once(this.child, 'exit');
    for (const stream of this.child.stdio) stream?.destroy();
  }
}

module.exports = { Command };
