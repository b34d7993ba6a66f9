import type { Logger } from 'pino';
import type { Pipeline } from '../../dag/pipeline';
import type { PlatformOptions } from '../../sparkutils';
import type { Operation } from '../../sparkutils/spark/client/stop';
import type { CurrentRun } from '../../state/admission';
import type { Services } from '../../state/services';
import type { RunFiles } from '../../state/run-files';
import type { AttemptLog } from './logs/attempt-log';
import type { Children } from './processes/children';

/** One try at a step or an alert. The activity that runs it provides this. */
export interface Attempt extends CurrentRun {
  /** From 1. */
  readonly number: number;
  /** What `headrace logs` shows. */
  readonly log: AttemptLog;
  readonly workerLog: Logger;
  /** Has those of the values masked in its log that are secret. */
  readonly addSecrets: (values: Readonly<Record<string, unknown>>) => void;
  /** Fires when the attempt is over, however it ended, so that nothing of it goes on. */
  readonly signal: AbortSignal;
  /** The options that make a platform's queries this attempt's own. */
  readonly tracking: PlatformOptions;
  /** What it has sent to Spark so far. */
  readonly sent: readonly Operation[];
  /** Stops that, and waits until it has ended. */
  readonly stopQueries: () => Promise<void>;
}

export interface WorkerServices extends Services {
  readonly pipelines: readonly Pipeline[];
  /** Without them, as in tests, users' code runs in this process. */
  readonly children?: Children | undefined;
  /** Without them, each step opens its files anew. */
  readonly runFiles?: RunFiles | undefined;
}

/** What Headrace's own tasks may use of the worker that runs them. */
export type WorkerAccess = WorkerServices & CurrentRun;
