/** What the Gruntfile looks at, for a watch that follows the build. */
import { watchable, type TargetUsage } from './usage';
import type { Internals } from '../../grunt/internals';
import { Observation } from '../../observe/observation';
import type { TraceEvent } from '../../trace/events';
import { override } from '../../trace/hooks/override';

/** The id of its report. */
export const GRUNTFILE = '\0Gruntfile';

/**
 * Templates in the config may read files too, as `<%= grunt.file.read('banner.txt') %>` does. Until it is released,
 * this reports what they look at.
 */
export function reportTemplates(grunt: Internals, report: (usage: TargetUsage) => void): () => void {
  const expand = grunt.template.process;
  const known = new Set<string>();
  return override(grunt.template, 'process', (text, options) => {
    // Without a call, a template can only look up config.
    if (known.has(text) || !/<%[^%]*\(/.test(text) || options?.data !== grunt.config.data) return expand(text, options);
    known.add(text);
    const finish = observeGruntfile(grunt);
    try {
      return expand(text, options);
    } finally {
      report({ ...finish(), id: text });
    }
  });
}

/** Observes as for the entry of a whole build. The function that it gives ends that, and gives the report. */
export function observeGruntfile(grunt: Internals, listener?: (event: TraceEvent) => void): () => TargetUsage {
  const { events, stop } = new Observation(
    grunt,
    { work: 'gruntfile', userCode: listener ? 'any' : 'none', ignoresInstalledCode: true },
    listener,
  );
  return () => {
    stop();
    const inputs = events.flatMap((event) => (event.kind === 'look' ? event.input : []));
    const parts = { all: { inputs: watchable(inputs), outputs: [] } };
    return { id: GRUNTFILE, searches: [], parts, extent: 'all', unseen: undefined };
  };
}
