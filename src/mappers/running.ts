import type { MapFunction, TaskFunction } from '../simplebuild/contract';
import { createMapFunction } from '../simplebuild/mapping';

/** Prints one line when the task starts and one when it ends. */
export const map: MapFunction = createMapFunction((task, exportName): TaskFunction => (options, succeed, fail) => {
  const title = task.title ?? exportName;
  console.log(`Running ${title}...`);
  return task(
    options,
    () => {
      console.log(`...${title} done.`);
      succeed();
    },
    (message) => {
      console.log(`...${title} failed.`);
      fail(message);
    },
  );
});
