/** The present value of each kind of input that is not a file. Only digests are kept, since a value may be a secret. */
import path from 'node:path';
import { inspect } from 'node:util';
import { digest } from '../../files/digest';
import { fileFact, UNSURE, type Fact } from '../../files/facts';
import { ancestors } from '../../files/paths';
import { statOf } from '../../files/stamp';
import { flagNames } from '../../grunt/internals';
import { ALL_NAMES, isNeutralVariable } from '../../trace/env-tap';
import { earliestLoadTime } from '../../trace/modules/commonjs';
import type { TargetContext } from '../context';
import { fingerprint } from './fingerprint';

export type NamedAspect = 'flag' | 'env' | 'config' | 'state' | 'code' | 'above';

/** These change how Grunt talks or where it starts, and not what a task makes. */
const NEUTRAL_FLAGS = new Set('verbose color stack force write gruntfile base help all dry-run'.split(' '));

export const THIS_PROCESS = `${process.pid}@${performance.timeOrigin}`;

export function isNeutralFlag(name: string): boolean {
  return NEUTRAL_FLAGS.has(name);
}

/** Code that changed after it may have been loaded is known only to this process, which goes on running the old. */
function codeValue(file: string): string {
  const loadedAt = earliestLoadTime(file);
  const { value } = fileFact('content', file);
  return (statOf(file)?.ctimeMs ?? 0) < loadedAt ? value : `${UNSURE} ${THIS_PROCESS} ${loadedAt} ${value}`;
}

function valueOf({ grunt, root }: TargetContext, aspect: NamedAspect, subject: string): string {
  switch (aspect) {
    case 'code':
      return codeValue(subject);
    case 'above': {
      const places = ancestors(path.dirname(root.folder)).map((folder) => path.join(folder, subject));
      return places.flatMap((file) => (statOf(file) ? root.nameOf(file) : [])).join();
    }
    case 'flag': {
      const names = subject === '*' ? flagNames(grunt).filter((name) => !isNeutralFlag(name)) : [subject];
      const flags = names.sort().map((name) => [name, grunt.option(name)]);
      return digest(root.hide(inspect(flags, { depth: 8, maxArrayLength: null, maxStringLength: null })));
    }
    case 'env': {
      const names = (): string[] => Object.keys(process.env).filter((name) => !isNeutralVariable(name));
      const value = subject === ALL_NAMES ? names().sort().join() : process.env[subject];
      return value === undefined ? 'unset' : digest(root.hide(`${subject}=${value}`));
    }
    case 'config':
      return fingerprint(grunt, root, grunt.config.getRaw(subject)).value;
    case 'state':
      return fingerprint(grunt, root, Reflect.get(grunt, subject)).value;
  }
}

export function presentFact(context: TargetContext, aspect: NamedAspect, subject: string): Fact {
  return { aspect, subject, value: valueOf(context, aspect, subject) };
}
