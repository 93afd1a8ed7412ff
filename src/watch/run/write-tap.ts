import { CHILD_PROCESS, tapEscapes, WORKER } from '../../trace/escape-tap';
import { tapFiles } from '../../trace/file-tap';
import { releaseAll } from '../../trace/override';
import type { WriteListener } from './job';

/** Reports each file that this thread writes, once, and whether work went where writes cannot be seen. */
export function tapWrites(listener: WriteListener): () => void {
  const reported = new Set<string>();
  return releaseAll([
    tapFiles((operation, file) => {
      if (!['write', 'append', 'touch'].includes(operation) || reported.has(file)) return;
      reported.add(file);
      listener.wrote(file);
    }),
    tapEscapes((how) => (how === CHILD_PROCESS || how === WORKER) && listener.escaped()),
  ]);
}
