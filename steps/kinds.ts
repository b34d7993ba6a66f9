// The list of the kinds of step that an activity runs, and the way to each.
import { findPipeline } from '../dag/pipeline';
import type { StepOutcome } from '../graph/results';
import { actionFor, type ActivityKind, type StepRequest } from '../graph/run-plan';
import { Semaphore } from '../graph/semaphore';
import { usageOf } from '../sparkutils/spark/usage';
import { runChanges } from './changes/run';
import { runExtract } from './extract/run';
import { runRead } from './read/run';
import type { StepContext } from './runtime/context';
import { Upstream } from './runtime/upstream';
import { runSensor } from './sensor/run';
import { runTask } from './task/run';
import { runTransform } from './transform/run';
import type { Attempt, WorkerServices } from './user-code/attempt';
import { codeChanged, GraphCache } from './user-code/graph-cache';
import { runPostgresWrite } from './write-postgres/run';
import { runWrite } from './write/run';

/** Each is handed the step that its folder's `define.ts` has made. */
const KINDS: Record<ActivityKind, (step: never, context: StepContext) => Promise<StepOutcome>> = {
  read: runRead,
  transform: runTransform,
  extract: runExtract,
  changes: runChanges,
  write: runWrite,
  'write-postgres': runPostgresWrite,
  task: runTask,
  branch: runTask,
  'fan-out': runTask,
  sensor: runSensor,
};

/** Each such step takes a session, with its own connections to the catalog. */
const MAX_STEPS_ON_SPARK = 50;

export function createStepRunner(services: WorkerServices) {
  const graphs = new GraphCache();
  const onSpark = new Semaphore(MAX_STEPS_ON_SPARK);

  return async (request: StepRequest & { readonly action: string }, attempt: Attempt): Promise<StepOutcome> => {
    const { action, run, sources, item } = request;
    const pipeline = findPipeline(services.pipelines, run.pipeline);
    const steps = graphs.of(pipeline, run, attempt.runId);
    const step = steps.get(request.step);
    if (!step || !Object.hasOwn(KINDS, step.kind) || actionFor(step.kind) !== action) throw codeChanged(request.step);

    attempt.addSecrets(run.params);
    const { signal, tracking } = attempt;
    const options = { database: run.database, conf: { ...step.spark, ...run.conf }, signal, ...tracking };
    const platform = () => services.platform().with(options);
    const own = { run, item, steps, series: pipeline.seriesOf(run), timeZone: pipeline.schedule.grid.zone.name };
    const context = { ...services, ...attempt, ...own, platform, upstream: new Upstream(platform, sources) };

    const work = () => KINDS[step.kind as ActivityKind](step as never, context);
    if (action === 'sense') return work();
    const measured = async () => withUsage(await work(), attempt, services);
    return action === 'task' ? measured() : onSpark.with(measured);
  };
}

/** Warns of the checks, and adds what the step has cost Spark. A figure that cannot be had is left out. */
async function withUsage(outcome: StepOutcome, { workerLog, sent, signal }: Attempt, { platform }: WorkerServices) {
  for (const check of outcome.checks ?? []) {
    if (check.status === 'warned') workerLog.warn({ check }, `check ${check.name} warns`);
    if (check.status === 'quarantined') workerLog.warn({ check }, `check ${check.name} quarantines rows`);
  }
  if (sent.length === 0) return outcome;
  const ids = sent.map(({ operationId }) => operationId);
  return { ...outcome, spark: await usageOf(platform().with({ signal }).engine, ids).catch(() => undefined) };
}
