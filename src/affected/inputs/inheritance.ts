/**
 * What one target inherits through the memory of its libraries:
 * - what those packages read as they loaded;
 * - where the user's code has required one of them, all that the Gruntfile read as it loaded;
 * - the inputs of the earlier targets that use one of them.
 */
import { findPackage, UNCONFIRMED, UNSURE } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import type { Internals } from '../../grunt/internals';
import { inheritedSubject } from '../../inputs/kinds';
import type { LoadRead } from '../../observe/load-trace';
import { word } from '../../text/reasons';
import type { NamedInput } from '../../trace/events';
import { untraced } from '../../trace/hooks/untraced';
import { declaredPackages, packageNameOf } from '../../trace/modules/code-inputs';
import type { Target } from '../../units/types';
import type { Fingerprint } from '../../values/fingerprint';
import type { Profile } from '../config/policy';
import { isGruntsOwn, librariesOf, makersOf, requiredByUser } from '../inherit/libraries';
import { ProcessMemory } from '../inherit/process-memory';
import { Proof } from './proven';

export interface Heritage {
  /** The subjects of its `inherited` inputs. */
  reads: string[];
  /** The subjects of its `library` inputs. */
  libraries: string[];
  /** Set where one of its packages, or the Gruntfile, has drawn random numbers as it loaded. */
  draw?: NamedInput;
}

export class Inheritance {
  constructor(
    private readonly context: Profile & { grunt: Internals; target: Target; memory: ProcessMemory },
    private readonly values: Fingerprint,
    private readonly proof: Proof,
  ) {}

  /** `required` are the modules that a run has asked for. Without a run, this is what shows beforehand. */
  libraries(required: Iterable<string> = [], isProven = this.proof.coversConfig()): Set<string> {
    const { target, policy, plugin, memory } = this.context;
    const { modules, toolFunctions } = this.values;
    // The tool of a command or of a bundled task runs in another process, or is checked by that task itself.
    const runsToolHere = !policy.runsCommands && !policy.isBundled && !plugin?.runsTests;
    const makers = toolFunctions.size > 0 ? makersOf(toolFunctions, requiredByUser()) : [];
    const held = [...modules, ...makers.filter((maker) => maker !== undefined)];
    if (isProven) return librariesOf([...held, ...this.configuredTools()], memory.loadedByTasks);
    const own = policy.isUsersTask ? [] : target.code;
    return librariesOf(runsToolHere ? [...held, ...own, ...required] : held, memory.loadedByTasks);
  }

  /** Whether the user's code may have given one of its libraries something, such as a function. */
  isConfigured(libraries = this.libraries(), isProven = this.proof.coversConfig()): boolean {
    const required = isProven && !this.hasRandomTools() ? this.configuredTools() : requiredByUser();
    return required.some((file) => libraries.has(packageFolder(file) ?? ''));
  }

  /**
   * cssnano 3 gives each of its processors a random id, so a digest of one never comes out the same twice. Such tools are
   * left out of the fingerprint. They can only hold what the Gruntfile has read, and the target inherits all of that.
   */
  hasRandomTools(): boolean {
    const { memory } = this.context;
    if (this.values.tools.length === 0) return false;
    const drawers = memory.loads.packagesThatDrew();
    const libraries = drawers.length > 0 ? untraced(() => this.libraries()) : undefined;
    const isInherited = (): boolean => requiredByUser().some((file) => libraries?.has(packageFolder(file) ?? ''));
    return drawers.some((folder) => libraries?.has(folder)) && isInherited();
  }

  heritageOf(required: Iterable<string>, isProven: boolean): Heritage {
    const { root, target, policy, memory } = this.context;
    const libraries = this.libraries(required, isProven);
    if (libraries.size === 0) return { reads: [], libraries: [] };
    const isConfigured = this.isConfigured(libraries, isProven);
    const taskFile = policy.isUsersTask ? undefined : target.code[0];
    const inherited = memory.loads.readsFor(libraries, isConfigured, taskFile);
    const reads = inherited.reads.map(({ input }) => input);
    // `complete` says that nothing unseen matters.
    const unseen = policy.isComplete ? undefined : inherited.unseen;
    const isDraw = ({ input, reader }: LoadRead): boolean =>
      input.value === UNCONFIRMED && !(reader && this.proof.coversDrawsOf(reader));
    // With `cache: true` or `complete`, an old time will do.
    const counted = reads.filter(({ kind, value }) => kind !== 'clock' || value !== UNSURE || !policy.existsForOutputs);
    const subjects = counted.filter(({ value }) => value !== UNCONFIRMED).map((read) => inheritedSubject(root, read));
    return {
      reads: [...subjects, ...(unseen ? [word({ ...unseen, place: undefined }).replace(/^it /, '')] : [])],
      libraries: isProven && !isConfigured ? [] : this.shared(libraries),
      draw: inherited.reads.find(isDraw)?.input,
    };
  }

  /** Those of `libraries` that tie it to other targets. */
  shared(libraries: Iterable<string>): string[] {
    return [...libraries].filter((library) => !isGruntsOwn(this.context.grunt, library));
  }

  /** A proven plugin's own tools that the user's code has required too, as to give Less a function. */
  private configuredTools(): string[] {
    const { target, plugin } = this.context;
    const required = requiredByUser().filter((file) => !Object.hasOwn(plugin?.hosts ?? {}, packageNameOf(file)));
    const home = required.length > 0 ? packageFolder(target.code[0] ?? '') : undefined;
    const tools = new Set(home ? declaredPackages(home).map(findPackage) : []);
    return required.filter(
      (file) => tools.has(packageFolder(file)) && !isGruntsOwn(this.context.grunt, packageFolder(file) ?? ''),
    );
  }
}
