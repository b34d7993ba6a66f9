import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Context } from '@temporalio/activity';
import type { Logger } from 'pino';
import type { PlatformOptions, QueryProgress } from '../sparkutils';
import type { Operation } from '../sparkutils/connect/stop';
import type { Dependencies } from './dependencies';
import { NotYet, toFailure } from './failure';
import { stopLeftovers } from './leftovers';
import { thisRun } from './this-run';

export interface Attempt {
  readonly log: Logger;
  /** Fires when the attempt is over, however it ended, so that nothing of it goes on. */
  readonly signal: AbortSignal;
  /** The options that make a platform's queries this attempt's own. */
  readonly tracking: PlatformOptions;
  /** What it has sent to Spark so far. */
  readonly sent: readonly Operation[];
}

/** Spark reports progress only while tasks run, so the heartbeat has a timer of its own. */
const HEARTBEAT_MS = 1000;

/** How long work gets to wind down once it is told to stop. A user's task may never look at its signal. */
const WIND_DOWN_MS = 12_000;

/** One attempt at an activity, with its heartbeat, its log and its cancellation. */
export async function attempt<T>(
  dependencies: Dependencies,
  about: { pipeline?: string; step?: string; action: string },
  work: (attempt: Attempt) => Promise<T>,
): Promise<T> {
  const context = Context.current();
  const { logger, records } = dependencies;
  const { activityId, isLocal, startToCloseTimeoutMs, heartbeatTimeoutMs } = context.info;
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

  log[level]('started');
  try {
    if (context.info.attempt > 1 && !isLocal) await stopLeftovers(dependencies, thisRun().runId, activityId);
    const outcome = await Promise.race([work({ log, signal, tracking, sent }), givenUp()]);
    await records.operations.forget(thisRun().runId, sent);
    log[level]({ ms: Date.now() - started }, 'finished');
    return outcome;
  } catch (error) {
    if (context.cancellationSignal.aborted) {
      log.warn('stopped');
      throw context.cancellationSignal.reason;
    }
    if (!(error instanceof NotYet)) log.error({ err: error }, 'failed');
    throw toFailure(error, about.action);
  } finally {
    clearInterval(heartbeat);
    over.abort();
  }
}
