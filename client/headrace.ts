import type { Client } from '@temporalio/client';
import { z } from 'zod';
import type { Pipeline } from '../dag/pipeline';
import { InvalidRunError } from '../graph/errors';
import type { BackfillReport, RunResult } from '../graph/results';
import { parseInput } from '../graph/run-input';
import { TASK_QUEUE } from '../graph/run-plan';
import { asSent, checkBackfill, checkRun, nameOf } from './check-input';
import { openClient, requireTemporal } from './connect';
import { findTemporal } from './find-temporal';
import { type Handle, handleOf } from './handle';
import type { BackfillOptions, ConnectOptions, ListOptions, RunOptions, WithParams } from './options';
import { findRun, listRuns, type RunSummary } from './past-runs';
import { startBackfill, startRun } from './runs';
import { startOnce } from './start-once';

/** A connection to Headrace. One serves a whole application. */
export interface Headrace {
  /**
   * Starts a run, and returns without waiting for it.
   *
   * @example await headrace.startRun<typeof dailyRevenue>('daily-revenue', { date: '2024-01-01' })
   */
  startRun<P extends Pipeline = Pipeline>(pipeline: P | string, ...options: WithParams<P, RunOptions>): Promise<Handle>;
  /** Starts a run for each interval of a range, and returns without waiting for them. */
  startBackfill<P extends Pipeline = Pipeline>(
    pipeline: P | string,
    ...options: WithParams<P, BackfillOptions>
  ): Promise<Handle<BackfillReport>>;
  /** A run that was started earlier, by anyone. */
  getRun(id: string): Promise<Handle>;
  getBackfill(id: string): Promise<Handle<BackfillReport>>;
  /** Runs and backfills, the newest first. */
  list(options?: ListOptions): Promise<RunSummary[]>;
  /** Runs go on without it. */
  close(): Promise<void>;
}

/**
 * Connects to the Temporal that the environment names, or else to the one that `headrace up` has started.
 *
 * @example
 * const headrace = await connect();
 * const run = await headrace.startRun(dailyRevenue, { date: '2024-01-01' });
 * await run.result();
 */
export async function connect(options: ConnectOptions = {}): Promise<Headrace> {
  const temporal = findTemporal(options, process.env, process.cwd());
  // To connect proves the address, but not the namespace.
  await requireTemporal(temporal);
  return headraceOn(await openClient(temporal), process.env.HEADRACE_DATABASE);
}

const LIMIT = 'must be a whole number from 1';
const listOptions = z.strictObject(
  {
    pipeline: z.unknown().optional(),
    status: z
      .enum(
        ['running', 'done', 'failed', 'cancelled', 'terminated'],
        'must be running, done, failed, cancelled or terminated',
      )
      .optional(),
    limit: z.int(LIMIT).min(1, LIMIT).default(20),
  },
  'must be an object with pipeline, status and limit',
);

function headraceOn(client: Client, database: string | undefined): Headrace {
  const defaults = database ? { database } : {};

  async function get<Result extends RunResult | BackfillReport>(id: unknown, kind: RunSummary['kind']) {
    if (typeof id !== 'string' || id === '') throw new InvalidRunError(`Give the id of a ${kind}, as text.`);
    if ((await findRun(client, id)).kind === kind) return handleOf<Result>(client, id);
    throw new InvalidRunError(`${id} is not a ${kind}. Use ${kind === 'run' ? 'getBackfill' : 'getRun'}.`);
  }

  return {
    async startRun(pipeline: unknown, options: unknown = {}) {
      const { id, ...given } = asSent(options);
      const input = { ...defaults, ...given };
      const run = checkRun(pipeline, input);
      const start = { id, request: ['run', run.pipeline, input] };
      return handleOf(client, await startOnce(client, start, (as) => startRun(client, run, input, TASK_QUEUE, as)));
    },
    async startBackfill(pipeline: unknown, options: unknown = {}) {
      const { id, ...given } = asSent(options);
      const input = { ...defaults, ...given, pipeline: nameOf(pipeline) };
      checkBackfill(pipeline, input);
      // With the memo, it is listed under its pipeline before a worker has taken it up.
      const start = { id, request: ['backfill', input], memo: { pipeline: input.pipeline } };
      return handleOf(client, await startOnce(client, start, (as) => startBackfill(client, input, TASK_QUEUE, as)));
    },
    getRun: (id) => get(id, 'run'),
    getBackfill: (id) => get(id, 'backfill'),
    async list(options) {
      const { pipeline, status, limit } = parseInput(listOptions, options);
      return listRuns(client, { pipelines: pipeline === undefined ? undefined : [nameOf(pipeline)], status, limit });
    },
    close: () => client.connection.close(),
  };
}
