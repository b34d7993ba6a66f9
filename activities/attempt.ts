import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Context } from '@temporalio/activity';
import type { Logger } from 'pino';
import type { PlatformOptions, QueryProgress } from '../sparkutils';
import type { Operation } from '../sparkutils/spark/client/stop';
import { describeFailure } from '../steps/user-code/failure';
import type { AttemptLog } from '../steps/user-code/logs/attempt-log';
import { openOutput } from './attempt-log';
import type { Dependencies } from './dependencies';
import { NotYet, toTemporalFailure } from './failure';
import { stopLeftovers } from '../state/orphaned-queries';
import { thisRun } from './this-run';

export interface Attempt {
  /** The worker's. */
  readonly log: Logger;
  /** The attempt's own, which `headrace logs` shows. */
  readonly output: AttemptLog;
  /** Has those of the values masked in it that are secret. */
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

interface About {
  readonly pipeline: string | undefined;
  readonly step: string | undefined;
  readonly item: number | undefined;
  readonly action: string;
}

const USERS_CODE = ['task', 'sense', 'alert'];

/** Spark reports progress only while tasks run, so the heartbeat has a timer of its own. */
const HEARTBEAT_MS = 1000;

/** How long work gets to wind down once it is told to stop. A task in this process may never look at its signal. */
const WIND_DOWN_MS = 12_000;

/** One attempt at an activity, with its heartbeat, its log and its cancellation. */
export async function attempt<T>(
  dependencies: Dependencies,
  about: About,
  work: (attempt: Attempt) => Promise<T>,
): Promise<T> {
  const context = Context.current();
  const { logger, records } = dependencies;
  const { activityId, activityType, isLocal, startToCloseTimeoutMs, heartbeatTimeoutMs } = context.info;
  const log = logger.child({
    ...about,
    run: context.info.workflowExecution?.workflowId,
    attempt: context.info.attempt,
  });
  // Looking and bookkeeping would drown out the steps.
  const level = about.step === undefined || about.action === 'sense' ? 'debug' : 'info';

  let progress: QueryProgress | undefined;
  const started = Date.now();
  let lastBeat = started;
  // Temporal says so only in reply to a heartbeat, by when a worker that was frozen could have sent more queries.
  const isGivenUp = () =>
    Date.now() > Math.min(started + (startToCloseTimeoutMs || Infinity), lastBeat + (heartbeatTimeoutMs || Infinity));
  const heartbeat = setInterval(() => {
    if (!isGivenUp()) lastBeat = Date.now();
    context.heartbeat(progress);
  }, HEARTBEAT_MS);
  const over = new AbortController();
  const signal = AbortSignal.any([context.cancellationSignal, over.signal]);
  const givenUp = async (): Promise<never> => {
    await once(context.cancellationSignal, 'abort', { signal: over.signal });
    await sleep(WIND_DOWN_MS, undefined, { signal: over.signal });
    throw context.cancellationSignal.reason;
  };

  const sent: Operation[] = [];
  const onOperation = async (operation: Operation) => {
    if (isGivenUp()) throw new Error('it ran past its time-out.');
    sent.push(operation);
    await records.operations.note(thisRun(), activityId, operation);
  };
  const tracking = { onOperation, onProgress: (latest: QueryProgress) => (progress = latest) };

  const stopQueries = () => stopLeftovers(dependencies, thisRun().runId, activityId);
  const ofTask = USERS_CODE.includes(about.action);
  const { output, addSecrets } = openOutput(dependencies, { step: about.step ?? activityType, item: about.item }, log);

  log[level]('started');
  try {
    if (context.info.attempt > 1 && !isLocal) await stopQueries();
    const current = { log, output, addSecrets, signal, tracking, sent, stopQueries };
    const outcome = await Promise.race([work(current), givenUp()]);
    await records.operations.forget(thisRun().runId, sent);
    log[level]({ ms: Date.now() - started }, 'finished');
    return outcome;
  } catch (error) {
    output.endLines();
    // A process that was killed has not stopped its queries. If Spark is away, the retry or the run's end will.
    if (ofTask && sent.length > 0) await stopQueries().catch(() => undefined);
    if (context.cancellationSignal.aborted) {
      log.warn('stopped');
      if (about.step !== undefined) output.say('headrace', 'It was stopped.');
      throw context.cancellationSignal.reason;
    }
    const failure = describeFailure(error, { ofTask });
    if (error instanceof NotYet) throw toTemporalFailure(failure);

    const message = ofTask ? output.mask(failure.message) : failure.message;
    log.error({ err: { type: failure.type, message, stack: failure.trace && output.mask(failure.trace) } }, 'failed');
    if (about.step !== undefined || ofTask) {
      if (failure.trace !== undefined) output.say('trace', failure.trace);
      output.say('failure', message);
    }
    throw toTemporalFailure({ ...failure, message });
  } finally {
    over.abort();
    await output.close();
    clearInterval(heartbeat);
  }
}
