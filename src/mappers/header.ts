import type { MapFunction, TaskFunction } from '../simplebuild/contract';
import { createMapFunction } from '../simplebuild/mapping';

/** Prints the task's title, underlined, before it runs. */
export const map: MapFunction = createMapFunction((task, exportName): TaskFunction => (options, succeed, fail) => {
  const title = task.title ?? exportName;
  console.log(`\n${title}\n${'='.repeat(title.length)}`);
  // Returned so that the host sees the rejection of a task that is wrongly async.
  return task(options, succeed, fail);
});
