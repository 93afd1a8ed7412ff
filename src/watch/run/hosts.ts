/** The hosts that a watch hands to the builds of its runs. Most runs have no build, so each part is loaded on its first use. */
import type { BuildHost } from '../../builds/host';
import type { Internals } from '../../grunt/internals';
import type { Journal } from '../observe/journal';
import type { Ask } from '../plan/plan-server';
import type { BuildListener } from './job';
import { WATCH_MARK } from './process-tree';
import type { WarmProcess } from './warm-process';

function following(grunt: Internals, build: BuildListener | undefined): Partial<BuildHost> {
  if (!build) return {};
  const { followingHost } = require('../follow/following-host') as typeof import('../follow/following-host');
  const { LastingSteps } = require('../follow/lasting') as typeof import('../follow/lasting');
  return { ...followingHost(grunt, build.report), steps: new LastingSteps(build) };
}

let runsInProcess = 0;

/** For a run in the watch's own process. Without a `journal`, every unit is checked. */
export function inProcessHost(
  grunt: Internals,
  build: BuildListener | undefined,
  journal: Journal | undefined,
): BuildHost {
  return {
    ...following(grunt, build),
    sessionId: WATCH_MARK,
    startedAt: Date.now(),
    // In `grunt affected:build watch`, the tools have been used before the watch began.
    hasBuiltBefore: runsInProcess++ > 0 || Object.values(grunt.task._success).some(Boolean),
    // The config asks for this process, so it stays whatever its tools hold.
    retireProcess() {},
    async openRecord(address, target, checking) {
      const { fullView } = require('../../affected/plan/view') as typeof import('../../affected/plan/view');
      const { liveView } = require('../plan/live-view') as typeof import('../plan/live-view');
      if (!journal || checking === 'allWithoutIndex') return fullView(address, target.units(), true);
      return liveView(journal, address, target, checking === 'allAndIndex');
    },
  };
}

/** For a run in a process that the watch has started. The watch keeps the records, and answers `ask`. */
export function spawnedHost(
  grunt: Internals,
  build: BuildListener | undefined,
  ask: Ask,
  sessionId: string,
  warm?: WarmProcess,
): BuildHost {
  const hasBuiltBefore = runsInProcess++ > 0;
  return {
    ...following(grunt, build),
    sessionId,
    startedAt: hasBuiltBefore ? Date.now() : undefined,
    hasBuiltBefore,
    retireProcess: warm?.retire,
    openRecord: (...args) =>
      (require('../plan/plan-client') as typeof import('../plan/plan-client')).servedView(ask, ...args),
  };
}
