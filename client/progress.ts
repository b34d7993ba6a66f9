// How far an open run or backfill has got.
import { defaultPayloadConverter, type WorkflowHandle } from '@temporalio/client';
import { PROGRESS_QUERY } from '../graph/results';

/** An activity that is running, or waiting to be tried again. */
export interface OpenAttempt {
  readonly activity: string;
  readonly attempt: number;
  /** Why the last attempt failed, or what it is waiting for. */
  readonly lastError: string | undefined;
  readonly waiting: boolean;
  readonly progress: { readonly tasksDone: number; readonly tasks: number } | undefined;
}

export interface Progress<Result> {
  readonly result: Result;
  readonly attempts: readonly OpenAttempt[];
}

interface Answer {
  readonly historyLength: number;
  readonly askedMs: number;
  readonly result: { readonly ms?: number };
}

const MOST_KEPT = 100;

/** Asks a workflow again only once its history has grown. Temporal Cloud bills a query, and not a description. */
export class ProgressReader {
  private readonly answers = new Map<string, Answer>();

  async of<Result>(handle: WorkflowHandle<() => Promise<Result>>): Promise<Progress<Result>> {
    const { runId, historyLength, raw } = await handle.describe();
    let answer = this.answers.get(runId);
    if (answer?.historyLength !== historyLength) {
      answer = { historyLength, result: await handle.query(PROGRESS_QUERY), askedMs: Date.now() };
      if (this.answers.size >= MOST_KEPT) this.answers.clear();
      this.answers.set(runId, answer);
    }
    const { result, askedMs } = answer;

    const attempts = (raw.pendingActivities ?? []).map(({ activityType, attempt, lastFailure, heartbeatDetails }) => ({
      activity: activityType?.name ?? '',
      attempt: attempt ?? 1,
      lastError: lastFailure?.message ?? undefined,
      waiting: lastFailure?.applicationFailureInfo?.type === 'NotYet',
      progress: heartbeatDetails?.payloads?.map((payload) =>
        defaultPayloadConverter.fromPayload<OpenAttempt['progress']>(payload),
      )[0],
    }));
    const since = result.ms === undefined ? {} : { ms: result.ms + Date.now() - askedMs };
    return { result: { ...result, ...since } as Result, attempts };
  }
}
