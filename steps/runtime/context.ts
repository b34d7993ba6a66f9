import type { Steps } from '../../dag/step';
import type { StepRequest } from '../../graph/run-plan';
import type { Series } from '../../records/intervals';
import type { TableAccess } from '../../state/table-records';
import type { Attempt, WorkerServices } from '../user-code/attempt';
import type { Upstream } from './upstream';

/** What an attempt at a step works with. Its platform has the run's database and the step's options. */
export interface StepContext extends Attempt, WorkerServices, Pick<StepRequest, 'run' | 'item'> {
  readonly series: Series;
  /** Of the pipeline's schedule. */
  readonly timeZone: string;
  readonly steps: Steps;
  readonly upstream: Upstream;
}

export function tableAccessOf({ platform, records, signal }: StepContext): TableAccess {
  return { platform: platform(), records, signal };
}
