import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Context } from '@temporalio/activity';
import type { Logger } from 'pino';
import type { QueryProgress } from '../sparkutils';
import { NotYet, toFailure } from './failure';

export interface Attempt {
  readonly log: Logger;
  /** Fires when the attempt is over, however it ended, so that nothing of it goes on. */
  readonly signal: AbortSignal;
  readonly onProgress: (progress: QueryProgress) => void;
}

/** Spark reports progress only while tasks run, so the heartbeat has a timer of its own. */
const HEARTBEAT_MS = 1000;

/** How long work gets to wind down once it is told to stop. A user's task may never look at its signal. */
const WIND_DOWN_MS = 12_000;

/** One attempt at an activity, with its heartbeat, its log and its cancellation. */
export async function attempt<T>(
  logger: Logger,
  about: { pipeline?: string; step?: string; action: string },
  work: (attempt: Attempt) => Promise<T>,
): Promise<T> {
  const context = Context.current();
  const log = logger.child({
    ...about,
    run: context.info.workflowExecution?.workflowId,
    attempt: context.info.attempt,
  });
  // Looking and bookkeeping would drown out the steps.
  const level = about.step === undefined || about.action === 'sense' ? 'debug' : 'info';

  let progress: QueryProgress | undefined;
  const heartbeat = setInterval(() => context.heartbeat(progress), HEARTBEAT_MS);
  const over = new AbortController();
  const signal = AbortSignal.any([context.cancellationSignal, over.signal]);
  const givenUp = async (): Promise<never> => {
    await once(context.cancellationSignal, 'abort', { signal: over.signal });
    await sleep(WIND_DOWN_MS, undefined, { signal: over.signal });
    throw context.cancellationSignal.reason;
  };

  const started = Date.now();
  log[level]('started');
  try {
    const outcome = await Promise.race([work({ log, signal, onProgress: (latest) => (progress = latest) }), givenUp()]);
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
