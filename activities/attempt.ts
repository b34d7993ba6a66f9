import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Context } from '@temporalio/activity';
import { isOpenIn } from '../client/open-runs';
import { NotYet } from '../graph/errors';
import type { QueryProgress } from '../sparkutils';
import { anySignal } from '../sparkutils/signals';
import type { Operation } from '../sparkutils/spark/client/stop';
import { stopOrphanedQueries } from '../state/orphaned-queries';
import type { Attempt } from '../steps/user-code/attempt';
import { describeFailure } from '../steps/user-code/failure';
import { openAttemptLog } from './attempt-log';
import type { Dependencies } from './dependencies';
import { toTemporalFailure } from './failure';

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

/** Between looks for a turn. The workflow's own pauses grow in the same way, but only to ten seconds. */
const pauseAfter = (waitedMs: number) => Math.min(Math.max(Math.round(waitedMs / 5), 200), 60_000);

/** One attempt at an activity, with its heartbeat, its log and its cancellation. */
export async function attempt<T>(
  dependencies: Dependencies,
  about: About,
  work: (attempt: Attempt) => Promise<T>,
): Promise<T> {
  const context = Context.current();
  const { logger, records } = dependencies;
  const { activityId, activityType, isLocal, startToCloseTimeoutMs, heartbeatTimeoutMs } = context.info;
  const { workflowId, runId } = context.info.workflowExecution ?? { workflowId: '', runId: '' };
  const workerLog = logger.child({
    ...about,
    run: workflowId,
    attempt: context.info.attempt,
  });
  // Sensors' looks and a run's own upkeep would drown out the steps.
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
  const signal = anySignal(context.cancellationSignal, over.signal);
  const givenUp = async (): Promise<never> => {
    await once(context.cancellationSignal, 'abort', { signal: over.signal });
    await sleep(WIND_DOWN_MS, undefined, { signal: over.signal });
    throw context.cancellationSignal.reason;
  };

  const sent: Operation[] = [];
  const onOperation = async (operation: Operation) => {
    if (isGivenUp()) throw new Error('it ran past its time-out.');
    sent.push(operation);
    await records.operations.note({ workflowId, runId }, activityId, operation);
  };
  const tracking = { onOperation, onProgress: (latest: QueryProgress) => (progress = latest) };

  const stopQueries = () => stopOrphanedQueries(dependencies, runId, activityId);
  const ofTask = USERS_CODE.includes(about.action);
  const { log, addSecrets } = openAttemptLog(
    dependencies,
    { workflowId, runId },
    { step: about.step ?? activityType, item: about.item },
    workerLog,
  );

  workerLog[level]('started');
  try {
    if (context.info.attempt > 1 && !isLocal) await stopQueries();
    const own = { workflowId, runId, number: context.info.attempt, isOpen: isOpenIn(context.client) };
    const current = { ...own, log, workerLog, addSecrets, signal, tracking, sent, stopQueries };
    const outcome = await Promise.race([work(current), givenUp()]);
    await records.operations.forget(runId, sent);
    workerLog[level]({ ms: Date.now() - started }, 'finished');
    return outcome;
  } catch (error) {
    log.endLines();
    // A process that was killed has not stopped its queries. If Spark is away, the retry or the run's end will.
    if (ofTask && sent.length > 0) await stopQueries().catch(() => undefined);
    if (context.cancellationSignal.aborted) {
      workerLog.warn('stopped');
      if (about.step !== undefined) log.say('headrace', 'It was stopped.');
      throw context.cancellationSignal.reason;
    }
    const failure = describeFailure(error, { ofTask });
    if (error instanceof NotYet) {
      // How often a sensor looks is its user's choice.
      const mayPause = dependencies.isBilled && about.action !== 'sense';
      throw toTemporalFailure(
        failure,
        mayPause ? pauseAfter(Date.now() - context.info.scheduledTimestampMs) : undefined,
      );
    }

    const message = ofTask ? log.mask(failure.message) : failure.message;
    workerLog.error(
      { err: { type: failure.type, message, stack: failure.trace && log.mask(failure.trace) } },
      'failed',
    );
    if (about.step !== undefined || ofTask) {
      if (failure.trace !== undefined) log.say('trace', failure.trace);
      log.say('failure', message);
    }
    throw toTemporalFailure({ ...failure, message });
  } finally {
    over.abort();
    await log.close();
    clearInterval(heartbeat);
  }
}
