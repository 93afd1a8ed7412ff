/** Has a cleaner move its folders aside, for the restores that follow. */
import fs from 'node:fs';
import type { TargetContext } from '../affected/context';
import { moveAside } from '../cache/aside';
import { Blobs } from '../cache/blobs';
import { toPath } from '../trace/files/file-tap';
import { releaseAll, spy } from '../trace/hooks/override';
import { isPlainData } from '../units/search';

/**
 * The task decides what may go, by its own guards and options. To delete a folder, it first tries `rmdir`. So that is the
 * moment, and the call then finds the folder empty.
 */
export function moveAsideWhileCleaning({ grunt, target, policy, options }: TargetContext): (() => void) | undefined {
  const mayRestore = options.cacheLimit > 0 && !options.verify && !grunt.option('all');
  // A `filter` of the user's must not be asked twice.
  if (!mayRestore || policy.kind !== 'cleaner' || !policy.hasUnits || !isPlainData(target.search)) return undefined;
  const found = new Set(target.units().flatMap((unit) => unit.sources));
  const onRemove = ([name]: unknown[]): void => {
    const folder = toPath(name);
    if (folder && found.delete(folder)) moveAside(folder, new Blobs(options).scratch);
  };
  return releaseAll(['rmdir', 'rmdirSync'].map((method) => spy(fs, method, onRemove)));
}
