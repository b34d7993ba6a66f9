import type { Pipeline } from '../dag/pipeline';
import { tablesOf } from '../dag/step';
import type { RunResult } from '../graph/results';
import { readRunInput, type Run } from '../graph/run-input';
import type { StepNode } from '../graph/run-plan';
import type { Moment } from '../graph/time/interval';
import { readTableAsDataset, type SparkPlatform, type Table, writeDatasetToTable } from '../sparkutils';
import { type DataFrame, Dataset } from '../sparkutils/dataset/dataset';
import { type Store, testPlatform } from './connections';
import { withTestWorker } from './test-worker';

export interface TestRunOptions {
  readonly date?: Moment;
  readonly start?: Moment;
  readonly end?: Moment;
  readonly params?: Readonly<Record<string, unknown>>;
  /** What tables hold before the run, each under the name that a read step gives it, or under its own. */
  readonly given?: Readonly<Record<string, readonly object[] | Dataset<unknown>>>;
  /** By the name of each `waitForApproval`, whether it is approved. One that is left out fails, in place of waiting. */
  readonly approvals?: Readonly<Record<string, boolean>>;
  readonly store?: Store;
  /** Go on from the tables of an earlier run, or of `testPlatform()`. */
  readonly platform?: SparkPlatform;
}

export interface TestRun {
  readonly result: RunResult;
  readonly platform: SparkPlatform;
  readonly read: <R>(table: Table<R>) => Promise<Dataset<R>>;
}

/**
 * Runs a pipeline's real workflow on real Spark, and rejects with the run's message if it fails.
 *
 * @example
 * const tables = await runPipeline(userActivity, { date: '2024-01-01', given: { events, purchases: [], users: [] } });
 * await expect(tables.read(userActivitySummary)).toHaveRows([...]);
 */
export async function runPipeline(pipeline: Pipeline, options: TestRunOptions = {}): Promise<TestRun> {
  const { given = {}, approvals = {}, store, platform = testPlatform({ store }), ...input } = options;
  const run = readRunInput(input, { pipeline, defaultDatabase: platform.database });
  await Promise.all(Object.entries(given).map(([name, rows]) => fill(platform, tableNamed(name, pipeline, run), rows)));

  const { resultOf, startRun } = await import('../client/runs.js');
  const pipelines = pipeline.runsFrom(run).map((each) => withoutWaits(each.pipeline, approvals));
  const result = await withTestWorker({ pipelines, platform }, async (client, taskQueue) =>
    resultOf(await startRun(client, run, input, taskQueue)),
  );
  if (result.status !== 'done') throw Object.assign(new Error(result.error), { result });
  return { result, platform, read: (table) => readTableAsDataset(platform, table) };
}

/**
 * With its real delays, a failing task would keep a test waiting for minutes. It still gets all its attempts.
 * Nor would anybody come to serve a step's queue, or to approve.
 */
function withoutWaits(pipeline: Pipeline, approvals: NonNullable<TestRunOptions['approvals']>): Pipeline {
  const answerTo = (step: string) => ({
    step,
    approved: approvals[step] === true,
    by: 'the test',
    reason: Object.hasOwn(approvals, step)
      ? undefined
      : `it has no answer. Give runPipeline { approvals: { ${JSON.stringify(step)}: true } }.`,
  });
  const hastened = (step: StepNode): StepNode => ({
    ...step,
    retry: { ...step.retry, delayMs: 10, maxDelayMs: 10 },
    queue: undefined,
    answer: step.kind === 'approval' ? answerTo(step.name) : undefined,
  });
  const plan: Pipeline['plan'] = (run) => {
    const planned = pipeline.plan(run);
    return { ...planned, steps: planned.steps.map(hastened) };
  };
  return Object.assign(Object.create(pipeline) as Pipeline, { plan });
}

function tableNamed(name: string, pipeline: Pipeline, run: Run): Table {
  const runs = pipeline.runsFrom(run);
  const parts = runs.flatMap(({ steps }) => steps).flatMap((step) => [...tablesOf(step)]);
  const tables = [...parts.map(([, { table }]) => table), ...runs.flatMap((each) => each.pipeline.tables)];
  const found = parts.find(([key]) => key === name)?.[1].table ?? tables.find((table) => table.name === name);
  if (found) return found;
  const known = new Set(parts.map(([key, { table }]) => key || table.name));
  throw new Error(`${pipeline.name} has no table "${name}" to be given. It has ${[...known].join(', ')}.`);
}

async function fill(platform: SparkPlatform, table: Table, rows: readonly object[] | Dataset<unknown>): Promise<void> {
  const dataset = rows instanceof Dataset ? rows : (platform.createDataset(table.columns, rows) as DataFrame);
  await writeDatasetToTable(platform, dataset as never, table, { mode: table.insertOnly ? 'append' : 'replace' });
}
