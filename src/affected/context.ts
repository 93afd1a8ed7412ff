/** All that is known about a target before anything is looked at. */
import { Root } from '../files/root';
import type { Internals } from '../grunt/internals';
import type { Target } from '../units/types';
import { addressOf, type RecordAddress } from './cache/store';
import { cacheOptionsOf, declaredFor, type CacheOptions, type Declared } from './config';
import { traitsOf } from './traits/lookup';
import type { ToolTraits } from './traits/table';

export interface TargetContext {
  grunt: Internals;
  target: Target;
  root: Root;
  declared: Declared;
  /** What is known of its plugin. */
  traits: ToolTraits | undefined;
  cache: CacheOptions;
  address: RecordAddress;
}

export function contextOf(grunt: Internals, target: Target): TargetContext {
  const [root, cache] = [new Root(), cacheOptionsOf(grunt)];
  const address = addressOf(grunt, cache.folder, target.id);
  return { grunt, target, root, declared: declaredFor(grunt, target), traits: traitsOf(target), cache, address };
}
