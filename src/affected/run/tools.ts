import type { Blobs } from '../cache/blobs';
import type { Restorer } from '../cache/restore';
import type { TargetInputs } from '../inputs/target-inputs';
import type { TargetView } from '../plan/view';
import type { UsageReport } from '../usage/watch-usage';
import type { Verifier } from '../verify/verifier';

/** What carrying out one target's plan needs. */
export interface Tools {
  inputs: TargetInputs;
  view: TargetView;
  blobs: Blobs;
  restorer: Restorer;
  usage: UsageReport | undefined;
  verifier: Verifier | undefined;
}
