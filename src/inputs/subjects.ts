/**
 * The subjects of inputs that are no files. Each is stored in records, so its text can never change, although it reads like
 * words. What the user is told comes from `WORDS`, and may be reworded freely.
 */
import { because, type Reason } from '../text/reasons';

/** What every unit of a target rests on. */
export const SETUP = {
  epoch: "the cache's epoch",
  versions: 'the version of Node or Grunt',
  config: 'its config',
  taskFile: 'the file that defines it',
  declaredInputs: 'the list of declared inputs',
  userModules: 'the list of your modules',
  values: 'a value that its functions use',
  allFiles: 'the list of all its files',
} as const;

// These are subjects of `process` inputs.
export const COMMAND_LINE = 'the command line';
export const ALL_ARGUMENTS = 'the flags';
export const LOCATION = "the project's folder";
export const PROCESS = 'the process';
export const SESSION = 'the watch';
export const UMASK = 'the umask';
export const MACHINE = 'the kind of machine';

const WORDS = new Map<string, string>([
  [SETUP.epoch, "the cache's epoch"],
  [SETUP.versions, 'the version of Node or Grunt'],
  [SETUP.config, 'its config'],
  [SETUP.taskFile, 'the file that defines it'],
  [SETUP.declaredInputs, 'the list of declared inputs'],
  [SETUP.userModules, 'the list of your modules'],
  [SETUP.values, 'a value that its functions use'],
  [SETUP.allFiles, 'the list of all its files'],
  [COMMAND_LINE, 'the command line'],
  [ALL_ARGUMENTS, 'the flags'],
  [LOCATION, "the project's folder"],
  [UMASK, 'the umask'],
  [MACHINE, 'the kind of machine'],
]);

/** Says that such an input has changed. A subject that an earlier version has stored is shown as it is. */
export function subjectChanged(subject: string): Reason {
  return because('changed', WORDS.get(subject) ?? subject);
}
