// The next runs of a backfill, as its workflow asks for them.
import { findPipeline, type Pipeline } from '../dag/pipeline';
import {
  type Backfill,
  type BackfillPage,
  type BackfillStage,
  type Downstream,
  readBackfillInput,
} from '../graph/backfill';
import type { BackfillRun } from '../graph/results';
import { ALWAYS, type Span } from '../graph/time/interval';
import { candidatesOf, databaseOf, intervalNames, planBackfill } from './backfill';
import { batchRuns } from './backfill-batches';
import { planDownstream } from './backfill-downstream';
import type { Services } from './services';

/** So many runs are started by one workflow before it continues as a new one. */
const PAGE_RUNS = 200;

interface PageRequest {
  readonly input: unknown;
  readonly passed: number | undefined;
  /** Of a pipeline downstream of the input's own. */
  readonly stage?: BackfillStage | undefined;
}

export async function planBackfillPage(
  { input, passed, stage }: PageRequest,
  pipelines: readonly Pipeline[],
  services: Services,
  signal: AbortSignal,
): Promise<BackfillPage> {
  const backfill = readBackfillInput(input);
  const pipeline = findPipeline(pipelines, stage?.pipeline ?? backfill.pipeline);
  const isReversed = backfill.reverse && !stage;
  const ahead = ({ from, to }: Span) => passed === undefined || (isReversed ? to <= passed : from >= passed);

  const candidates = stage ? [] : candidatesOf(pipeline, backfill).filter(ahead);
  const runs = stage
    ? runsOfStage(stage, pipeline).filter(ahead)
    : await planBackfill(pipeline, backfill, candidates, services, signal);
  const isFirst = backfill.downstream && !stage && passed === undefined;
  const downstream = isFirst
    ? await planDownstream({ pipeline, backfill, candidates, runs }, pipelines, services, signal)
    : undefined;
  const { dependsOnPast, maxActiveRuns = Infinity } = pipeline.options;
  const [params, database] = [stage ? undefined : backfill.params, databaseOf(backfill, services)];
  const page = runs.slice(0, PAGE_RUNS);
  const mayBatch = backfill.batch === undefined && !backfill.singleRun && !backfill.dryRun && !stage?.inOrder;
  const platform = () => services.platform().with({ database, signal });
  return {
    pipeline: pipeline.name,
    concurrency: dependsOnPast || stage?.inOrder ? 1 : Math.min(backfill.concurrency, maxActiveRuns),
    input: { params, conf: backfill.conf, database },
    runs:
      mayBatch && page.length > 1
        ? await batchRuns(page, pipeline, { params: params ?? {}, database }, platform)
        : page,
    remaining: runs.reduce((sum, run) => sum + run.intervals, 0),
    ...(downstream && { downstream }),
    ...(backfill.dryRun && { dryRun: dryRunLines(pipeline, backfill, runs, downstream, pipelines).slice(0, 10_000) }),
  };
}

/** What a backfill would run, a line for each interval, and why each pipeline downstream is left out. */
export async function dryRunOf(
  backfill: Backfill,
  pipelines: readonly Pipeline[],
  services: Services,
  signal: AbortSignal,
): Promise<{ intervals: string[]; leftOut: readonly string[] }> {
  const pipeline = findPipeline(pipelines, backfill.pipeline);
  const candidates = candidatesOf(pipeline, backfill);
  const runs = await planBackfill(pipeline, backfill, candidates, services, signal);
  const onward = backfill.downstream
    ? await planDownstream({ pipeline, backfill, candidates, runs }, pipelines, services, signal)
    : undefined;
  return { intervals: dryRunLines(pipeline, backfill, runs, onward, pipelines), leftOut: onward?.leftOut ?? [] };
}

function dryRunLines(
  pipeline: Pipeline,
  backfill: Backfill,
  runs: readonly BackfillRun[],
  downstream: Downstream | undefined,
  pipelines: readonly Pipeline[],
): string[] {
  const own = intervalNames(pipeline, backfill, runs);
  if (!downstream) return own;
  const later = downstream.stages.flatMap((stage) =>
    runsOfStage(stage, findPipeline(pipelines, stage.pipeline)).map(({ name }) => `${stage.pipeline} ${name}`.trim()),
  );
  return [...own.map((name) => `${pipeline.name} ${name}`), ...later];
}

function runsOfStage({ stretches }: BackfillStage, { schedule: { grid } }: Pipeline): BackfillRun[] {
  if (stretches.length === 0) return [{ ...ALWAYS, name: '', intervals: 1 }];
  return stretches
    .flatMap((stretch) => grid.split(stretch))
    .map((span) => ({ ...span, name: grid.nameOf(span), intervals: 1 }));
}
