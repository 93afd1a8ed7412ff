import type { Blobs } from '../cache/blobs';
import type { Restorer } from '../cache/restore';
import type { TargetInputs } from '../inputs/target-inputs';
import type { Observation } from '../learn/observation';
import type { RunRecord } from '../learn/run-record';
import type { TargetView } from '../plan/view';
import type { UsageReport } from '../usage/watch-usage';

/** What carrying out one target's plan needs. */
export interface Tools {
  inputs: TargetInputs;
  view: TargetView;
  blobs: Blobs;
  restorer: Restorer;
  usage: UsageReport | undefined;
  /** Under `verify`, gets each run before its results are stored. */
  verifier?: (run: RunRecord, seen: Observation) => void;
}
