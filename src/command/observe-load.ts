/**
 * Loads the Gruntfile, runs no task, and reports what that load has read. `grunt affected:` begins too late to see its own.
 * The real load has just done all that the Gruntfile does, so this one may neither write nor start a program.
 */
import fs from 'node:fs';
import type { Probe, ProbeRequest } from '../affected/inherit/load-probe';
import { relativeName } from '../files/paths';
import { stampOf, statOf } from '../files/stamp';
import type { Internals } from '../grunt/internals';
import { traceLoad } from '../observe/load-trace';
import { because, type Reason } from '../text/reasons';
import type { TraceEvent } from '../trace/events';
import { override, releaseAll, spy } from '../trace/hooks/override';
import { launch } from './launch';

const [requestFile = '', ...args] = process.argv.slice(2);
const { gruntMain, taskFiles } = JSON.parse(fs.readFileSync(requestFile, 'utf8')) as ProbeRequest;
const { writeFileSync } = fs;

function observe(grunt: Internals): void {
  let stoppedBy: Reason | undefined;
  const forbidEffects = (event: TraceEvent): void => {
    const writes = event.kind === 'change' && event.operation !== 'mkdir';
    const escapes = event.kind === 'escape' && event.reason.kind !== 'add-on';
    if (!writes && !escapes) return;
    stoppedBy ??= event.kind === 'escape' ? event.reason : because('writes', relativeName(event.file));
    throw new Error('This load is only observed.');
  };
  const finish = traceLoad(grunt, forbidEffects);
  // The usual ways to write are left out, so that the load can go on.
  const release = releaseAll([override(fs, 'writeFileSync', () => {}), override(fs, 'appendFileSync', () => {})]);

  // Grunt sets its options once the Gruntfile has loaded, and before it looks for the tasks.
  spy(grunt.task, 'options', () => {
    for (const file of taskFiles.filter((each) => !(each in require.cache))) loadPlugin(grunt, file);
    release();
    const trace = finish();
    const code = Object.keys(require.cache).map((file): [string, string] => [file, stampOf(statOf(file))]);
    const answer: Probe = { reads: trace.reads, taskFiles, unseen: stoppedBy ?? trace.unseen, code };
    writeFileSync(requestFile, JSON.stringify(answer));
    // Without the Gruntfile's listeners of `exit`.
    process.kill(process.pid, 'SIGKILL');
  });
}

/** For a plugin that the load has not reached, or that is loaded on demand. */
function loadPlugin(grunt: Internals, file: string): void {
  try {
    const define: unknown = require(file);
    if (typeof define === 'function') define.call(grunt, grunt);
  } catch {
    // It has read as much as it does in a real load, or the trace says that it was stopped.
  }
}

launch(gruntMain, args, { beforeGruntfile: observe });
