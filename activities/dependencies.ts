import type { Logger } from 'pino';
import type { Pipeline } from '../dag/pipeline';
import type { RunResult } from '../graph/results';
import type { Run } from '../graph/run-input';
import type { WorkerServices } from '../steps/user-code/attempt';

/** One run, for those who watch runs from outside. */
export interface Observed {
  readonly pipeline: Pipeline;
  readonly run: Run;
  readonly runId: string;
  /** The backfill that has started it. */
  readonly parentRunId: string | undefined;
}

/** If it throws, that is logged and changes nothing. It may hear of the same thing twice. */
export interface Observer {
  started?(observed: Observed): void | Promise<void>;
  ended(observed: Observed, result: RunResult): void | Promise<void>;
}

export interface Dependencies extends WorkerServices {
  readonly observers?: readonly Observer[];
  readonly logger: Logger;
  /** Whether Temporal charges for each heartbeat and each retry, as its Cloud does. */
  readonly isBilled?: boolean;
}
