/** The part of a host that tells a watch what its build reads and writes. */
import type { BuildHost } from '../../builds/host';
import type { Internals } from '../../grunt/internals';
import { reportTemplates } from './gruntfile-usage';
import { UsageReport, type TargetUsage } from './usage';

export function followingHost(grunt: Internals, report: (usage: TargetUsage) => void): Partial<BuildHost> {
  return {
    follow: (profile, search) => new UsageReport(profile, search, report),
    takeUsage: (usage) => report(usage as TargetUsage),
    tapBuild: () => reportTemplates(grunt, report),
  };
}
