import { randomBytes } from 'node:crypto';
import {
  ApplicationFailure,
  CancelledFailure,
  type Client,
  WorkflowFailedError,
  type WorkflowHandle,
  type WorkflowOptions,
} from '@temporalio/client';
import type { BackfillInput } from '../graph/backfill';
import { InvalidRunError } from '../graph/errors';
import { asMarkdown } from '../graph/markdown';
import { type BackfillReport, PROGRESS_QUERY, type RunResult } from '../graph/results';
import type { RerunInput, Run, RunInput } from '../graph/run-input';
import { runName } from '../graph/run-plan';
import { poll } from './poll';
import { type Progress, ProgressReader } from './progress';

/** A run, or with a `BackfillReport` a backfill. */
export type RunHandle<Result = RunResult> = WorkflowHandle<() => Promise<Result>>;

/** For a start under an id that the caller has chosen. */
export type Identity = Partial<Pick<WorkflowOptions, 'workflowId' | 'workflowIdReusePolicy' | 'memo'>>;

export const idFor = (name: string, ending = randomBytes(3).toString('hex')) => `${name.replace(' ', '-')}-${ending}`;

export function startRun(
  client: Client,
  run: Pick<Run, 'pipeline' | 'intervalName'>,
  input: RunInput | RerunInput,
  taskQueue: string,
  identity: Identity = {},
): Promise<RunHandle> {
  const name = runName(run);
  return client.workflow.start(run.pipeline, {
    workflowId: idFor(name),
    staticSummary: asMarkdown(name),
    taskQueue,
    args: [input],
    ...identity,
  });
}

export function startBackfill(
  client: Client,
  input: BackfillInput,
  taskQueue: string,
  identity: Identity = {},
): Promise<RunHandle<BackfillReport>> {
  return client.workflow.start('backfill', {
    workflowId: idFor(`backfill ${input.pipeline}`),
    staticSummary: asMarkdown(`${input.pipeline} from ${input.start ?? 'its start'} to ${input.end ?? 'now'}`),
    taskQueue,
    args: [input],
    ...identity,
  });
}

/** How a run ended, well or not. It throws only if there is nothing to report, as when the run was terminated. */
export async function resultOf<Result = RunResult>(handle: RunHandle<Result>): Promise<Result> {
  try {
    return await handle.result();
  } catch (error) {
    const cause = error instanceof WorkflowFailedError ? error.cause : undefined;
    if (cause instanceof ApplicationFailure && cause.details?.length) return cause.details[0] as Result;
    if (cause instanceof ApplicationFailure && cause.type === 'InvalidRun') throw new InvalidRunError(cause.message);
    // A cancellation carries no details, but a closed workflow still answers queries.
    if (cause instanceof CancelledFailure) return handle.query<Result>(PROGRESS_QUERY);
    throw cause ? new Error(cause.message, { cause }) : error;
  }
}

/** Reports progress a few times a second, until the signal fires. */
export async function watch<Result>(
  client: Client,
  handle: RunHandle<Result>,
  until: AbortSignal,
  report: (progress: Progress<Result>) => void,
): Promise<void> {
  const reader = new ProgressReader();
  const look = () => reader.of(handle);
  for await (const progress of poll(client, until, () => 400, look)) report(progress);
}
