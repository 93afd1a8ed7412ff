/**
 * One task may give a library what a later one needs, as when it registers Handlebars partials. So the inputs of such an
 * earlier target are inputs of the later one too, and it runs first whenever the later one must.
 */
import type { SeenTools } from '../../values/fingerprint';

/** An earlier target of the build that may have left something in its libraries. */
export interface Giver {
  id: string;
  libraries: ReadonlySet<string>;
  /** Stands for all its inputs. */
  digest: string;
  /** It has run in this build, on all its files. */
  hasRun: boolean;
  /** The user's own code may run in it. */
  hasUserCode: boolean;
  /** False once a step has changed or cleaned its inputs. It then cannot run late, and leave what it would have. */
  canRunLate(): boolean;
  /** Runs it now, and leaves the files as they are. */
  runLate(): Promise<void>;
  /** Has it run in its turn from now on, for the sake of a later target. */
  keepRunningFor(id: string): void;
}

export class EarlierTargets {
  /** The tools in the config of this build's targets. */
  readonly seenTools: SeenTools = new WeakMap();
  private readonly givers: Giver[] = [];

  get isEmpty(): boolean {
    return this.givers.length === 0;
  }

  add(giver: Giver): void {
    this.givers.push(giver);
  }

  /** The value of a `library` input of the target `heir`. An alias may run that twice, and it is no giver to itself. */
  valueOf(library: string, heir: string): string {
    return this.giversOf([library])
      .filter(({ id }) => id !== heir)
      .map(({ id, digest }) => `${digest} ${id}`)
      .join('\n');
  }

  /** The first giver of these libraries that has not run, if there is one. */
  firstSkipped(libraries: Iterable<string>): string | undefined {
    return this.giversOf(libraries).find(({ hasRun }) => !hasRun)?.id;
  }

  /** To be called for each target, whether or not it runs. A giver that could not run late must never be skipped. */
  noteNeed(id: string, libraries: Iterable<string>): void {
    for (const giver of this.neededFor(libraries, false)) if (!giver.canRunLate()) giver.keepRunningFor(id);
  }

  /** With `mayUseAny`, nothing is known yet of what the user's code in the target requires as it runs. */
  async runSkipped(libraries: Iterable<string>, mayUseAny: boolean, announce: (id: string) => void): Promise<void> {
    for (const giver of this.neededFor(libraries, mayUseAny)) {
      if (giver.hasRun || !giver.canRunLate()) continue;
      announce(giver.id);
      await giver.runLate();
      giver.hasRun = true;
    }
  }

  private giversOf(libraries: Iterable<string>): Giver[] {
    const wanted = [...libraries];
    return this.givers.filter((giver) => wanted.some((library) => giver.libraries.has(library)));
  }

  /** The givers of these libraries, and those that they need in turn, in the order of the build. */
  private neededFor(libraries: Iterable<string>, mayUseAny: boolean): Giver[] {
    const wanted = new Set(libraries);
    const needed = this.givers.toReversed().filter((giver) => {
      const isNeeded = (mayUseAny && giver.hasUserCode) || [...giver.libraries].some((library) => wanted.has(library));
      if (isNeeded) for (const library of giver.libraries) wanted.add(library);
      return isNeeded;
    });
    return needed.reverse();
  }
}
