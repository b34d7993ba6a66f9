// Putting a backfill's intervals into fewer runs, where that changes nothing but the time that it takes.
import type { Pipeline } from '../dag/pipeline';
import { type Scope, Separability } from '../dag/separable';
import { partsReadBy } from '../dag/step';
import { batchOf, evenly } from '../graph/batch';
import type { BackfillRun } from '../graph/results';
import type { Span } from '../graph/time/interval';
import { DataError, SparkError, type SparkPlatform } from '../sparkutils';
import { readVersion } from '../sparkutils/sources/table/read';

/** Beside so many rows a run's fixed cost no longer counts, and more would only make a failure dearer. */
const BATCH_ROWS = 2_000_000;
const BATCH_INTERVALS = 50;

/** `runs` have an interval each, and are in the order in which they start. So are those that it returns. */
export async function batchRuns(
  runs: readonly BackfillRun[],
  pipeline: Pipeline,
  scope: Scope,
  platform: () => SparkPlatform,
): Promise<BackfillRun[]> {
  const proof = new Separability(pipeline, scope);
  const batches: BackfillRun[] = [];
  for (const members of alikeStretches(runs, proof)) {
    for (const stretch of evenly(members, BATCH_INTERVALS)) {
      const rows = stretch.length > 1 ? await rowsRead(pipeline, scope, batchOf(stretch), platform) : Infinity;
      for (const some of evenly(stretch, Math.floor((BATCH_ROWS * stretch.length) / Math.max(rows, 1)))) {
        batches.push(...(some.length > 1 && proof.canShareRun(batchOf(some)) ? [batchOf(some)] : some));
      }
    }
  }
  return batches;
}

/** Neighbours that compute the same, and that are proved not to affect each other. Any other stands alone. */
function alikeStretches(runs: readonly BackfillRun[], proof: Separability): BackfillRun[][] {
  const stretches: BackfillRun[][] = [];
  for (const run of runs) {
    const last = stretches.at(-1);
    const before = last?.at(-1);
    const isNext = before !== undefined && (before.to === run.from || before.from === run.to);
    if (isNext && proof.areAlike(before, run)) last?.push(run);
    else stretches.push([run]);
  }
  return stretches;
}

/** The stores answer this from their metadata. What cannot be counted is left to each interval's run to report. */
async function rowsRead(pipeline: Pipeline, scope: Scope, span: Span, shared: () => SparkPlatform): Promise<number> {
  const steps = pipeline.steps({ ...scope, interval: pipeline.schedule.grid.intervalOf(span) });
  try {
    const platform = shared();
    const counts = partsReadBy([...steps.values()]).map(async (part) => {
      if (!part.interval) return 0;
      const stored = await platform.store.describe(platform.engine, platform.qualify(part.table.name));
      return stored ? readVersion(platform, part.table, stored.version, part).count() : Infinity;
    });
    return (await Promise.all(counts)).reduce((sum, count) => sum + count, 0);
  } catch (error) {
    if (error instanceof DataError || error instanceof SparkError) return Infinity;
    throw error;
  }
}
