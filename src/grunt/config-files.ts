/** Finds the files that a Gruntfile has read into its config. It read them before any tap was set. */
import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { readText } from '../files/read-text';
import { dataOf } from '../values/origins';
import type { Internals } from './internals';

const DEEPEST_CONFIG = 8;

function hasValue(config: unknown, isWanted: (value: unknown) => boolean, depth = 0): boolean {
  if (isWanted(config)) return true;
  if (typeof config !== 'object' || config === null || depth >= DEEPEST_CONFIG) return false;
  return dataOf(config).some(([, member]) => hasValue(member, isWanted, depth + 1));
}

function dataIn(grunt: Internals, file: string): unknown {
  if (/\.ya?ml$/.test(file)) return grunt.file.readYAML(file);
  try {
    return JSON.parse(readText(file));
  } catch {
    // It is plain text, such as a banner.
    return readText(file);
  }
}

/** Whether a text in `config` has a template and the file's name. */
export function hasTemplateWith(config: unknown, file: string): boolean {
  const name = path.basename(file);
  return hasValue(config, (value) => typeof value === 'string' && value.includes('<%') && value.includes(name));
}

/** Whether the config holds what the file does, as after `pkg: grunt.file.readJSON('package.json')`, or has a template that reads it. */
export function isInConfig(grunt: Internals, file: string): boolean {
  if (hasTemplateWith(grunt.config.data, file)) return true;
  try {
    const data = dataIn(grunt, file);
    return hasValue(grunt.config.data, (value) => isDeepStrictEqual(value, data));
  } catch {
    // It is gone or broken, which the Gruntfile would notice.
    return true;
  }
}
