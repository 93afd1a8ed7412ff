/** Answers "may this loaded code be used again?": only while all that it was loaded from is as it was. */
import path from 'node:path';
import { fileInput, holds, keyOf, UNSURE, type Input } from '../files/inputs';
import { ancestors } from '../files/paths';
import { Root } from '../files/root';
import { changeTimeOf, statOf } from '../files/stamp';
import { ALL_NAMES } from '../trace/env-tap';
import { untraced } from '../trace/hooks/untraced';
import { envValue, KINDS } from './kinds';

/** npm, pnpm and Yarn each rewrite one of these. An install can change what a name resolves to, and leave the old files. */
const INSTALL_LOGS = ['.package-lock.json', '.modules.yaml', '.yarn-integrity', '.yarn-state.yml'];

export class LoadedCode {
  private readonly inputs = new Map<string, Input>();

  /** `gruntMain` is needed only for a date in one of Grunt's formats. */
  constructor(private readonly gruntMain = '') {}

  /** The first value of each input stays, as that is the one which the code has seen. */
  add(input: Input): void {
    if (input.value === UNSURE || !this.inputs.has(keyOf(input))) this.inputs.set(keyOf(input), input);
  }

  /** A file that has changed since `notLoadedAt` may have been loaded in either state. */
  addFile(subject: string, notLoadedAt = Infinity): void {
    if (this.inputs.has(keyOf({ kind: 'stamp', subject }))) return;
    const isUnsure = untraced(() => (changeTimeOf(statOf(subject)) ?? Number.MAX_VALUE) >= notLoadedAt);
    this.add(isUnsure ? { kind: 'stamp', subject, value: UNSURE } : untraced(() => fileInput('stamp', subject)));
  }

  addInstallLogs(): void {
    for (const folder of ancestors(process.cwd()))
      for (const name of INSTALL_LOGS) this.addFile(path.join(folder, 'node_modules', name));
  }

  /** `ALL_NAMES` adds every variable.  */
  addVariable(name: string, env: NodeJS.ProcessEnv): void {
    const root = new Root();
    for (const subject of name === ALL_NAMES ? [name, ...Object.keys(env)] : [name])
      if (!subject.startsWith('GRUNT_SIMPLEBUILD_'))
        this.add({ kind: 'env', subject, value: envValue(subject, root, env) });
  }

  /** `more` must hold too. */
  isCurrent(more: Input[] = []): boolean {
    const scope = { root: new Root(), gruntMain: this.gruntMain };
    const isHeld = (input: Input): boolean =>
      holds(input, KINDS[input.kind].valueNow(input.subject, scope, input.value));
    return untraced(() => [...this.inputs.values(), ...more].every(isHeld));
  }
}
