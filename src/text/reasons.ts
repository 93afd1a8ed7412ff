/**
 * Why something runs, or why Grunt starts. A reason is a value, and this table alone words it. docs/messages.md lists
 * every row, and a test holds the two together.
 */
import { quoted } from './words';

/** A line of the user's code, the installed package that made the call, or both. */
export interface Place {
  file?: string;
  line?: number;
  package?: string;
  /** That package is a Grunt plugin, whose code the user cannot move. */
  isPlugin?: boolean;
}

export interface Reason {
  kind: ReasonKind;
  /** Takes the place of `X` in the sentence. */
  subject?: string;
  /** Takes the place of "it", where that is not the target whose line this is. */
  actor?: string;
  place?: Place;
  /** The target's config names its sources, so a remedy need not. */
  hasSources?: boolean;
}

/** Each has a sentence, and perhaps the config for the target that goes with it. */
export const REMEDIES = {
  // This must not work as it stands: with no inputs, the target would never run again.
  declare: ['If it only makes or checks files, list them all', '{ inputs: [...], outputs: [...], complete: true }'],
  promise: [
    "If it only makes or checks files, and each file's result depends on no other file, promise that",
    '{ complete: true }',
  ],
  cache: ['If it exists only for its outputs, say so', '{ cache: true }'],
  complete: ["If each file's result is independent of the others, say so", '{ complete: true }'],
  gruntfile: ['Move that into a task, or pass the value in a variable'],
  plugin: ['Load that plugin only when one of its tasks runs, as jit-grunt does'],
  date: ['Use only the date or the year, as in grunt.template.today("yyyy-mm-dd")'],
  steady: ['Keep that out of what the build reads, or give it the same value each time'],
  append: ['Append in a task of its own, so that the rest can be skipped'],
  share: ['Pass that data in a file. If no other task uses it, set cache: true'],
  none: [],
} as const;

type Row = readonly [sentence: string, remedy?: keyof typeof REMEDIES];

/** A row with a remedy, even `none`, is about what a target or the Gruntfile always does. The others are about one build. */
export const REASONS = {
  // An input or an output has changed.
  'first-run': ['first run'],
  all: ['--all'],
  force: ['--force'],
  verify: ['verify'],
  coverage: ['coverage is measured'],
  changed: ['X changed'],
  new: ['X is new'],
  added: ['X was added'],
  deleted: ['X was deleted'],
  'other-code': ['X leads to other code'],
  listing: ['the files in X/ changed'],
  above: ['a X above the project came or went'],
  'other-program': ['another X is on the PATH'],
  missing: ['X is missing'],
  altered: ['X was altered'],
  'there-again': ['X is there again'],
  'would-be-rebuilt': ['X would be rebuilt'],
  'not-passed': ['X has not passed yet'],
  'changed-in-use': ['X changed while it was in use'],
  unobserved: ['it last ran after a run that was not observed'],
  'reused-tool': ['its last result came from a tool that a watch had used before'],
  unconfirmed: ['it asks for X, and has yet to leave the same result twice'],
  inherited: ['X, which a library may have kept from the load of the Gruntfile'],
  'inherits-unseen': ['the Gruntfile X as it loads, and a library may have kept what that gave'],
  'earlier-changed': ['the earlier X has other inputs, and may leave something for it'],
  'ran-without': ['it last ran without what X leaves in memory'],
  'checks-complete': ['one more runs, to check that its files are independent'],
  'old-entry': ['an earlier version has stored its result'],
  needed: ['the others need it'],
  'sets-up': ['X sets something up for the others'],
  only: ['it ran beside a test that is marked .only'],
  'has-no-test': ['it has no test to run, and fail-zero is set'],
  signal: ['X came'],
  killed: ['X was killed'],
  'left-writing': ['it ended while it was writing X'],

  // It runs whole when anything changes.
  'no-sources': ['it has no sources', 'none'],
  'lacks-evidence': ['nothing shows that its files are independent', 'complete'],
  'may-import-sources': ['its sources may import each other, through code that is not proven', 'complete'],
  'differs-alone': ['X comes out differently without the other files', 'none'],
  'spanning-option': ['its option X spans all its files', 'none'],
  banner: ['its banner depends on the outputs before', 'none'],
  'common-file': ['it writes X, which belongs to no single source', 'none'],
  'reads-own-output': ['it reads its own output X', 'none'],
  conflict: ['one of its units writes X, which another uses', 'none'],
  'imports-in-place': ['it rewrites files in place that import others', 'none'],
  partial: ['a partial is among its sources', 'none'],
  'reads-across': ['it reads X for other sources too', 'none'],
  types: ['its rules use types, which come from other files', 'none'],
  'may-set-up': ['X may set something up for the others', 'none'],
  'no-test-file': ['X is no test, and any test may use it', 'none'],
  'root-hook': ['a test file adds a root hook', 'none'],

  // `{ task, files }` cannot cut it down to the named files.
  'no-files': ['its config names no files'],
  'may-read': ['it may read X'],
  'cannot-split': ['its plugin works on all its files together'],
  'touches-others': ['it has changed X, which is not made from the named files alone'],
  'builds-on': ['it builds on X, which an earlier step makes'],
  'needs-missing': ['it may need X, which an earlier step makes, and which is missing'],
  'hands-on': ['it may hand more than files to later steps'],
  'may-use-outputs': ['it may use X, which an earlier step has just made'],
  'follows-program': ['it follows a program whose writes are not seen'],
  cleans: ['it cleans what the other steps make'],

  // It always runs.
  'cache-off': ['X.cache is false', 'none'],
  'not-observed': ['it cannot be observed', 'none'],
  'cannot-list': ['its files cannot be listed (X)', 'none'],
  prepares: ['X may need what it leaves in memory, and it cannot run again later', 'cache'],
  'only-deletes': ['it only deletes', 'none'],
  calls: ['it calls X', 'cache'],
  'holds-time': ['its output holds the time of its run', 'cache'],
  'writes-outside': ['it writes X, outside the project', 'cache'],
  appends: ['it appends to X', 'append'],
  'sets-time': ['it sets the time of X', 'cache'],
  'writes-empty': ['it writes only the empty file X', 'cache'],
  rings: ["it rings the terminal's bell", 'cache'],
  waits: ['it makes no file, and waits for a timer', 'cache'],
  'reads-nothing': ['it reads no file of the project', 'cache'],
  'makes-nothing': ['it makes no file, so it may be there for what it leaves in memory', 'cache'],
  'starts-nothing': ['it starts no program', 'cache'],
  'no-work': ['it has no sources, and was not seen to make files from others', 'cache'],
  'prints-much': ['it prints over X', 'none'],
  'prints-variable': ['it prints the value of a variable', 'none'],
  'left-timer': ['it ended with a timer still set', 'none'],
  stdin: ['it reads stdin', 'none'],
  signals: ['it signals another process', 'none'],
  'older-file': ['it writes to a file that was opened before it began', 'none'],
  incomparable: ['it uses a value that cannot be compared (X)', 'none'],
  'not-node': ['it starts X, which is not Node', 'declare'],
  shell: ['it runs a shell command (X ...) that does more than start Node', 'declare'],
  'unknown-flag': ['it uses X, which may have it read files unseen', 'declare'],
  'child-process': ['it starts a child process', 'declare'],
  worker: ['it uses a worker thread', 'declare'],
  'add-on': ['it uses a native add-on', 'declare'],
  device: ['it uses X', 'declare'],
  talks: ['it talks to another process', 'declare'],
  'ignores-sources': ['it was not seen to read its sources', 'declare'],
  outlives: ['it starts X, which outlives the task', 'declare'],
  died: ['it starts X, which died before it reported', 'declare'],
  silent: ['it starts X, which did not report', 'declare'],
  'damaged-report': ['it starts a process whose report is damaged', 'declare'],
  listens: ['it listens on a port', 'none'],
  network: ['it opens a network connection', 'declare'],
  watches: ['it watches files', 'none'],
  'unknown-built-in': ['it may use node:X, which cannot be observed', 'declare'],
  'unproved-tap': ['it may use fs.X, which cannot be observed in this Node', 'none'],
  parallel: ['it runs its tests in other processes, as parallel is set', 'none'],
  'test-report': ['it writes X from all its tests', 'none'],
  'changes-config': ["it changes Grunt's config", 'none'],
  'sets-flag': ['it sets a flag', 'none'],
  'sets-variable': ['it sets $X', 'none'],
  'leaves-data': ['it leaves data in grunt.X', 'none'],
  queues: ['it queues other tasks', 'none'],
  'clears-queue': ['it clears the queue', 'none'],
  emits: ['it emits the event "X"', 'none'],
  'leaves-listener': ['it leaves a listener for an event', 'none'],
  'changes-folder': ['it changes the working folder', 'none'],
  'sets-status': ['it sets the exit status', 'none'],
  'asks-progress': ['it asks how other tasks have gone', 'none'],
  'defines-tasks': ['it defines tasks', 'none'],
  'adds-delimiters': ['it adds template delimiters', 'none'],
  'keeps-state': ['it has a function in its config that changes X', 'complete'],
  'shares-state': ['it changes X, which other tasks may use', 'share'],

  // Grunt starts.
  'no-build': ['these tasks and flags have not passed here yet'],
  'not-restored': ['its outputs could not be restored'],
  'is-given': ['X is given'],
  'forced-on': ['a task has failed under --force'],
  'left-files': ['it has left some of its files'],
  writes: ['it writes X', 'gruntfile'],
  'time-of-day': ['it uses the time of day, as "X"', 'date'],
  'config-time': ['it has the time of the build in its config, at X', 'date'],
  'loaded-time': ['it uses a time that the Gruntfile has taken as it loaded', 'date'],
  unsteady: ['each build finds that X, although no file was edited', 'steady'],
  'never-ends': ['it never ends', 'none'],
  'chooses-files': ['it chooses its files with a function, or deletes none', 'none'],
  'cleaned-for-good': ['X is cleaned, and cannot be restored', 'none'],
  'build-changes': ['the build changes X', 'none'],
  preloads: ['Node preloads X, and what that reads is not seen', 'none'],
  'several-gruntfiles': ['there are several Gruntfiles to choose from', 'none'],

  // The cache has a problem.
  'damaged-record': ['the record is damaged'],
  'other-format': ['the record has format X'],
  'unreadable-record': ['the record cannot be read: X'],
  evicted: ['X is no longer in the cache'],
  irreplaceable: ['X cannot be replaced as it is'],
  'entry-outside': ['the cache entry names X, which lies outside the project'],
  /** A record from an earlier version has only the sentence. */
  sentence: ['X'],
} as const satisfies Record<string, Row>;

export type ReasonKind = keyof typeof REASONS;

export const THE_GRUNTFILE = 'the Gruntfile';

export function because(kind: ReasonKind, subject?: string): Reason {
  return subject === undefined ? { kind } : { kind, subject };
}

/** Undefined for a reason that holds for one build only. */
export function remedyOf({ kind, actor, place, hasSources }: Reason): keyof typeof REMEDIES | undefined {
  const [, remedy]: Row = REASONS[kind];
  const isOfLoad = actor === THE_GRUNTFILE && (remedy === 'cache' || remedy === 'declare' || remedy === 'gruntfile');
  if (isOfLoad) return place?.isPlugin ? 'plugin' : 'gruntfile';
  // To list the sources in `inputs` would make each of them an input of every unit.
  return remedy === 'declare' && hasSources ? 'promise' : remedy;
}

export function word({ kind, subject = '', actor, place = {} }: Reason): string {
  const [own]: Row = REASONS[kind];
  const text = own.replace(/\bX\b/, () => subject);
  const withActor = own.startsWith('it ') ? actor + text.slice(2) : `${actor}: ${text}`;
  const told = actor === undefined ? text : withActor;
  const line = place.file && `at ${place.file}${place.line ? `:${place.line}` : ''}`;
  return [told, line, place.package && `${line ? 'through' : 'in'} ${place.package}`].filter(Boolean).join(', ');
}

/** The remedy's sentence, and what to paste into the Gruntfile for the target `id`. */
export function wordRemedy(reason: Reason, id = reason.actor ?? ''): { text?: string; config?: string } {
  const [text, value]: readonly string[] = REMEDIES[remedyOf(reason) ?? 'none'];
  return { text, config: value && `affected: { ${quoted(id)}: ${value} },` };
}
