import { tapEscapes } from '../../trace/escape-tap';
import { tapFiles } from '../../trace/files/file-tap';
import { releaseAll } from '../../trace/hooks/override';
import type { WriteListener } from './job';

/** Reports each path that this thread changes, once, and whether work went where writes cannot be seen. */
export function tapWrites(listener: WriteListener): () => void {
  const reported = new Set<string>();
  const report = (_operation: string, file: string): void => {
    if (!reported.has(file)) listener.wrote(file);
    reported.add(file);
  };
  return releaseAll([
    tapFiles(report, { changesOnly: true }),
    tapEscapes(({ kind }) => (kind === 'child-process' || kind === 'worker') && listener.escaped()),
  ]);
}
