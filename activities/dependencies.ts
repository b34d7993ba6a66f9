import type { Logger } from 'pino';
import type { Pipeline } from '../dag/pipeline';
import type { RunResult } from '../graph/results';
import type { Run } from '../graph/run-plan';
import type { Records } from '../records/records';
import type { SparkPlatform } from '../sparkutils';
import type { Children } from '../steps/user-code/processes/children';

export interface Services {
  /** Called only when Spark is needed, which for a pipeline of tasks is never. */
  readonly platform: () => SparkPlatform;
  readonly records: Records;
  /** For the address of a database, the password that the command line took out of it. */
  readonly passwordFor?: (url: string) => string | undefined;
  /** The passwords and tokens of the settings and the home, for logs to mask. */
  readonly secrets?: () => readonly string[];
  /** For runs that name none. */
  readonly database: string;
}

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

export interface Dependencies extends Services {
  readonly observers?: readonly Observer[];
  readonly pipelines: readonly Pipeline[];
  readonly logger: Logger;
  /** Without them, as in tests, users' code runs in this process. */
  readonly children?: Children | undefined;
}
