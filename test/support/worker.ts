import type { Client } from '@temporalio/client';
import type { BackfillReport, Pipeline, RunResult, SparkPlatform } from 'headrace';
import { testPlatform } from 'headrace/testing';
import { approvalsIn } from '../../client/approvals';
import { openRunsFrom } from '../../client/open-runs';
import { resultOf, type RunHandle, startBackfill, startRun } from '../../client/runs';
import type { BackfillInput } from '../../graph/backfill';
import { withTestWorker } from '../../testing/test-worker';

export interface RunningWorker {
  readonly client: Client;
  readonly taskQueue: string;
  readonly platform: SparkPlatform;
  readonly start: (pipeline: Pipeline, input?: object) => Promise<RunHandle>;
  readonly run: (pipeline: Pipeline, input?: object) => Promise<RunResult>;
  readonly backfill: (pipeline: Pipeline, input: Omit<BackfillInput, 'pipeline'>) => Promise<BackfillReport>;
  /** The intervals that a backfill would run. */
  readonly dryRun: (
    pipeline: Pipeline,
    input: Omit<BackfillInput, 'pipeline'>,
  ) => Promise<readonly string[] | undefined>;
}

/** One real worker, with one set of records, for several runs and backfills. */
export function withWorker<T>(
  pipelines: Pipeline[],
  work: (worker: RunningWorker) => Promise<T>,
  platform = testPlatform(),
): Promise<T> {
  return withTestWorker({ pipelines, platform }, (client, taskQueue) => {
    const start = ({ name }: Pipeline, input = {}) =>
      startRun(client, { pipeline: name, intervalName: null }, input, taskQueue);
    const backfill: RunningWorker['backfill'] = async ({ name }, input) =>
      resultOf(await startBackfill(client, { pipeline: name, ...input }, taskQueue));
    const run = async (pipeline: Pipeline, input = {}) => resultOf(await start(pipeline, input));
    const dryRun: RunningWorker['dryRun'] = async (pipeline, input) =>
      (await backfill(pipeline, { ...input, dryRun: true })).intervals;
    return work({ client, taskQueue, platform, start, run, backfill, dryRun });
  });
}

export const statuses = ({ steps }: RunResult) => Object.fromEntries(steps.map(({ name, status }) => [name, status]));

export const openApprovals = async (client: Client, { workflowId }: RunHandle) =>
  approvalsIn(await openRunsFrom(client, workflowId));

/** Something that a task waits at until the test opens it. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  const arrivals: unknown[] = [];
  const pass = async (who?: unknown) => {
    arrivals.push(who);
    await opened;
  };
  return { open, pass, arrivals };
}

/** Counts how many calls are inside at once. */
export function meter() {
  let inside = 0;
  const seen = { most: 0, calls: 0 };
  const during = async (ms: number) => {
    seen.calls++;
    seen.most = Math.max(seen.most, ++inside);
    await new Promise((resolve) => setTimeout(resolve, ms));
    inside--;
  };
  return { seen, during };
}

export const once = { retry: { attempts: 1 } };
