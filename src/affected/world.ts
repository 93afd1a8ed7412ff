/** Holds recorded facts against the present, and words the difference. */
import { inspect } from 'node:util';
import { flagNames, type Internals } from '../grunt/internals';
import { relativeName } from '../files/paths';
import { digest, isFileAspect, MISSING, namedFact, refresh, UNSURE, type Fact } from '../trace/facts';
import { fingerprint } from './fingerprint';

/** These change how Grunt talks or where it starts, and not what a task makes. */
const NEUTRAL_FLAGS = new Set([
  'verbose',
  'color',
  'stack',
  'force',
  'write',
  'gruntfile',
  'base',
  'help',
  'all',
  'dry-run',
]);

export const THIS_PROCESS = `${process.pid}@${performance.timeOrigin}`;

export function isNeutralFlag(name: string): boolean {
  return NEUTRAL_FLAGS.has(name);
}

/** Only a digest is kept, since a value may be a secret. */
export function stateFact(grunt: Internals, aspect: 'flag' | 'env' | 'config', subject: string): Fact {
  const flags = (names: string[]): string =>
    digest(
      inspect(
        names.map((name) => [name, grunt.option(name)]),
        { depth: 8, maxArrayLength: null, maxStringLength: null },
      ),
    );
  const value = {
    flag: () =>
      flags(
        subject === '*'
          ? flagNames(grunt)
              .filter((name) => !isNeutralFlag(name))
              .sort()
          : [subject],
      ),
    env: () => digest(JSON.stringify([process.env[subject]])),
    config: () => fingerprint(grunt, grunt.config.getRaw(subject)).value,
  }[aspect]();
  return namedFact(aspect, subject, value);
}

export function describeChange(before: Fact, now: Pick<Fact, 'value'>): string {
  const name = isFileAspect(before.aspect) ? relativeName(before.subject) || '.' : before.subject;
  switch (before.aspect) {
    case 'flag':
      return name === '*' ? 'the flags changed' : `--${name} changed`;
    case 'env':
      return `$${name} changed`;
    case 'config':
      return `the config${name && ` of ${name}`} changed`;
    case 'setup':
      return `${name} changed`;
    case 'process':
      return 'it last ran in a process where the tool may have kept files in memory';
    case 'output':
      return `${name} ${now.value === MISSING ? 'is missing' : 'was altered'}`;
    default:
      if (before.value === MISSING) return `${name} was added`;
      if (now.value === MISSING) return `${name} was deleted`;
      return before.aspect === 'listing' ? `the files in ${name}/ changed` : `${name} changed`;
  }
}

/** For a fact that is not about a file. */
export function changeOfState(grunt: Internals, fact: Fact): string | undefined {
  const { aspect, subject, value } = fact;
  if (aspect === 'setup' || isFileAspect(aspect)) return undefined;
  const now = aspect === 'process' ? THIS_PROCESS : stateFact(grunt, aspect, subject).value;
  return now === value ? undefined : describeChange(fact, fact);
}

/** Lives for one look at one target, and checks each fact once. */
export class World {
  /** Some fact holds under a new stamp, which is worth storing: it spares reading the file again. */
  restamped = false;
  private readonly changes = new Map<Fact | Fact[], string | undefined>();

  /** `pending` are outputs that a dry run would have rebuilt by now. */
  constructor(
    private readonly checkState: (fact: Fact) => string | undefined,
    private readonly pending?: ReadonlySet<string>,
  ) {}

  changeOf(fact: Fact): string | undefined {
    if (!this.changes.has(fact)) this.changes.set(fact, this.check(fact));
    return this.changes.get(fact);
  }

  firstChange(facts: Fact[]): string | undefined {
    if (!this.changes.has(facts)) {
      const changed = facts.find((fact) => this.changeOf(fact) !== undefined);
      this.changes.set(facts, changed && this.changeOf(changed));
    }
    return this.changes.get(facts);
  }

  private check(fact: Fact): string | undefined {
    const { aspect, subject } = fact;
    if (!isFileAspect(aspect)) return this.checkState(fact);
    if (aspect === 'content' && this.pending?.has(subject)) return `${relativeName(subject)} would be rebuilt`;
    if (fact.value.startsWith(UNSURE)) return `${relativeName(subject)} changed while it was in use`;

    const now = refresh(fact);
    if (now.value !== fact.value) return describeChange(fact, now);
    if (now !== fact && now.settled) {
      Object.assign(fact, now);
      this.restamped = true;
    }
    return undefined;
  }
}
