/** Finds the targets of a replaced `watch` step whose work the followed build does not do. */
import type { Internals } from '../../grunt/internals';
import { visitTargets } from '../../units/targets';
import { placeOf, targetsOfSteps } from '../config/targets';
import { readTasks, type WorkItem } from '../config/work';

async function isPartOf(grunt: Internals, built: Set<string>, item: WorkItem): Promise<boolean> {
  const name = (typeof item === 'string' ? item : item.task).replace(/^(?:affected|newer):/, '');
  let isPart = true;
  try {
    await visitTargets(grunt, name, async ({ id }) => {
      isPart &&= built.has(id);
    });
    return isPart;
  } catch {
    // There is no such task.
    return false;
  }
}

/** `built` has the ids of the build's targets. */
export async function targetsOutside(grunt: Internals, watches: string[][], built: Set<string>): Promise<string[]> {
  const places: string[] = [];
  for (const target of targetsOfSteps(grunt, watches)) {
    const tasks = readTasks(grunt, target);
    let isPart = typeof tasks !== 'function';
    for (const item of typeof tasks === 'function' ? [] : tasks) isPart &&= await isPartOf(grunt, built, item);
    if (!isPart) places.push(placeOf(target));
  }
  return places;
}
