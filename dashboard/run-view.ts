// One run or backfill, from the records and from Temporal. Either may not know of it.
import { WorkflowNotFoundError } from '@temporalio/client';
import { approvalsIn, type WaitingStep } from '../client/approvals';
import { summarize } from '../client/past-runs';
import type { OpenAttempt } from '../client/progress';
import { resultOf } from '../client/runs';
import { unservedQueues } from '../client/task-queues';
import type { BackfillReport, RunResult } from '../graph/results';
import type { RunRecord } from '../records/runs';
import { environmentOf } from '../sparkutils/tables/environment-name';
import { notFound, Refusal } from './http';
import type { PageRequest } from './request';

export type RunState = 'running' | 'paused' | 'done' | 'failed' | 'cancelled' | 'unknown';

export interface RunView {
  /** The one that people know it by. */
  readonly id: string;
  readonly runId: string;
  readonly kind: 'run' | 'backfill';
  readonly pipeline: string;
  readonly environment: string | undefined;
  readonly state: RunState;
  readonly beganMs: number;
  /** There is none for a backfill, nor before a worker has planned the run. */
  readonly record: RunRecord | undefined;
  /** Whether its id leads to it in Temporal, as any action on it needs. */
  readonly isInTemporal: boolean;
  /** Of an open one, so far. */
  readonly result: RunResult | undefined;
  readonly report: BackfillReport | undefined;
  readonly error: string | undefined;
  readonly attempts: readonly OpenAttempt[];
  readonly approvals: readonly WaitingStep[];
  /** The task queues that it needs now, and that have no worker. */
  readonly unserved: readonly string[];
}

/** One with no result that Temporal does not list has been terminated. */
export function stateOfRun(run: RunRecord, request: PageRequest): RunState {
  return run.result?.status ?? (request.isOpen(run) ? 'running' : request.trouble.temporal ? 'unknown' : 'cancelled');
}

/** By its id, or by Temporal's id of the execution. */
export async function findRunView(request: PageRequest, given: string): Promise<RunView> {
  const { records, pipelines } = request.sources;
  if (!/^\P{Cc}{1,1000}$/u.test(given)) throw notFound('No such run is on record.');
  const exact = await records.runs.find(given);
  const id = exact?.workflowId ?? given;
  const newest = await request.temporal((client) =>
    client.workflow
      .getHandle(id)
      .describe()
      .catch((error: unknown) => {
        if (error instanceof WorkflowNotFoundError) return undefined;
        throw error;
      }),
  );
  const described = exact && exact.runId !== newest?.runId ? undefined : newest;
  // Read after Temporal has answered, or a run that has just ended would seem to have been terminated.
  const record = described
    ? await records.runs.find(described.runId)
    : (exact ?? (await records.runs.newestWithId(id)));
  const summary = described && summarize(described);
  const known = record
    ? {
        runId: record.runId,
        pipeline: record.series.pipeline,
        beganMs: record.beganMs,
        environment: environmentOf(record.series.database),
      }
    : described && summary && pipelines.some(({ name }) => name === summary.pipeline)
      ? {
          runId: described.runId,
          pipeline: summary.pipeline,
          beganMs: described.startTime.getTime(),
          environment: summary.env,
        }
      : undefined;
  if (!known) {
    throw request.trouble.temporal
      ? new Refusal(503, 'It is not in the records, and Temporal has not answered.')
      : notFound('No such run is on record.');
  }

  const status = summary?.status === 'terminated' ? 'cancelled' : summary?.paused ? 'paused' : summary?.status;
  const state = record?.result?.status ?? status ?? (record ? stateOfRun(record, request) : 'unknown');
  const isOpen = summary?.status === 'running' && !record?.result;
  const told = isOpen ? await whileOpen(request, id) : record?.result || !summary ? {} : await afterEnd(request, id);
  const kind = summary?.kind ?? 'run';
  const result = record?.result ?? (kind === 'run' ? (told.result as RunResult | undefined) : undefined);
  return {
    ...known,
    id,
    kind,
    state,
    record,
    isInTemporal: described !== undefined,
    result,
    report: kind === 'backfill' ? (told.result as BackfillReport | undefined) : undefined,
    error: result?.error ?? told.error,
    attempts: told.attempts ?? [],
    approvals: isOpen && described ? approvalsIn([described]) : [],
    unserved: told.unserved ?? [],
  };
}

interface Told {
  readonly result?: unknown;
  readonly error?: string;
  readonly attempts?: readonly OpenAttempt[];
  readonly unserved?: readonly string[];
}

async function whileOpen(request: PageRequest, id: string): Promise<Told> {
  const handle = request.sources.client.workflow.getHandle(id);
  const unserved = (await request.ifAnswered((client) => unservedQueues(client, handle))) ?? [];
  // With no worker, a query would only wait out its time.
  const progress = unserved.includes(request.sources.taskQueue)
    ? undefined
    : await request.ifAnswered(() => request.servers.progress.of(handle));
  return { ...progress, unserved };
}

async function afterEnd(request: PageRequest, id: string): Promise<Told> {
  const told = await request.ifAnswered((client) =>
    resultOf(client.workflow.getHandle(id)).then(
      (result): Told => ({ result }),
      (error: unknown): Told => ({ error: (error as Error).message }),
    ),
  );
  return told ?? {};
}
