import { setImmediate } from 'node:timers/promises';
import { findPipeline, type Pipeline } from '../dag/pipeline';
import { type Backfill, type BackfillPage, intervalsOf, readBackfillInput, runsOf } from '../graph/backfill';
import { InvalidRunError } from '../graph/errors';
import type { BackfillRun } from '../graph/results';
import type { Span } from '../graph/time/interval';
import type { Services } from './services';
import { IntervalChecker } from './staleness';

/** So many runs are started by one workflow before it continues as a new one. */
const PAGE_RUNS = 200;

export async function planBackfillPage(
  { input, passed }: { readonly input: unknown; readonly passed: number | undefined },
  pipelines: readonly Pipeline[],
  services: Services,
  signal: AbortSignal,
): Promise<BackfillPage> {
  const backfill = readBackfillInput(input);
  const pipeline = findPipeline(pipelines, backfill.pipeline);
  const { params, conf, database = services.database } = backfill;
  const ahead = ({ from, to }: Span) => passed === undefined || (backfill.reverse ? to <= passed : from >= passed);

  const candidates = candidatesOf(pipeline, backfill).filter(ahead);
  const runs = await planBackfill(pipeline, backfill, candidates, services, signal);
  return {
    pipeline: pipeline.name,
    concurrency: pipeline.options.dependsOnPast
      ? 1
      : Math.min(backfill.concurrency, pipeline.options.maxActiveRuns ?? Infinity),
    input: { params, conf, database },
    runs: runs.slice(0, PAGE_RUNS),
    remaining: runs.reduce((sum, run) => sum + run.intervals, 0),
    ...(backfill.dryRun && { dryRun: intervalNames(pipeline, backfill, runs).slice(0, 10_000) }),
  };
}

/** Every interval in the range. It refuses whatever can be refused without a server. */
export function candidatesOf(pipeline: Pipeline, backfill: Backfill): Span[] {
  const { name, options, schedule } = pipeline;
  if (options.dependsOnPast && backfill.reverse) {
    throw new InvalidRunError(`${name} depends on its past, so it cannot be backfilled in reverse.`);
  }
  if (backfill.onlyReady && !options.triggeredBy) {
    throw new InvalidRunError(`${name} is not triggered by tables, so nothing makes an interval ready.`);
  }
  const spans = intervalsOf(backfill, schedule, Date.now());
  if (spans[0]) pipeline.steps({ interval: schedule.grid.intervalOf(spans[0]), params: backfill.params ?? {} });
  return spans;
}

/** The runs that a backfill makes. A dry run prints this very value. */
export async function planBackfill(
  pipeline: Pipeline,
  backfill: Backfill,
  candidates: readonly Span[],
  services: Services,
  signal: AbortSignal,
): Promise<BackfillRun[]> {
  const { onlyMissing, onlyFailed, onlyStale, onlyReady, params = {}, database = services.database } = backfill;
  const [first, last] = [candidates[0], candidates.at(-1)];
  if (!first || !last || !(onlyMissing || onlyFailed || onlyStale || onlyReady)) {
    return runsOf(candidates, backfill, pipeline.schedule);
  }

  const { records } = services;
  const scope = { series: pipeline.seriesOf({ database, params }), params, span: { ...first, to: last.to } };
  const recordOf = await records.intervals.within(scope.series, scope.span);
  const checker = new IntervalChecker(pipeline, scope, () => services.platform().with({ database, signal }), records);

  const chosen: Span[] = [];
  for (const span of candidates) {
    const record = recordOf(span);
    const wanted =
      (onlyMissing && (!record?.done || (await checker.isLost(span, record)))) ||
      (onlyFailed && record?.failed) ||
      (onlyStale && (await checker.isStale(span, record))) ||
      (onlyReady && (await checker.isReady(span, record)));
    // What comes after a gap would only fail. It is taken up once the gap is filled.
    if (!wanted && onlyReady && pipeline.options.dependsOnPast && (!record || record.failed)) break;
    if (wanted) chosen.push(span);
    // Building thousands of graphs takes a while, and heartbeats must get out meanwhile.
    if (onlyStale || onlyMissing) await setImmediate(undefined, { signal });
  }
  return runsOf(chosen, backfill, pipeline.schedule);
}

export function intervalNames(
  { schedule: { grid } }: Pipeline,
  { reverse }: Backfill,
  runs: readonly BackfillRun[],
): string[] {
  return runs.flatMap((run) =>
    (reverse ? grid.split(run).reverse() : grid.split(run)).map((span) => grid.nameOf(span)),
  );
}
