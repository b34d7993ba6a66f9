import { ONLY } from '../dag/keyed';
import { findPipeline } from '../dag/pipeline';
import { type Step, usedBy } from '../dag/step';
import { Semaphore } from '../graph/semaphore';
import { Overtaken } from '../sparkutils/tables/store';
import { usageOf } from '../sparkutils/spark/usage';
import { Graphs } from './user-code/graph-cache';
import { seriesOf } from '../state/admission';
import type { Attempt } from '../activities/attempt';
import type { Dependencies } from '../activities/dependencies';
import { withOpenFiles } from './shared/files';
import type { Reply, Request, StepOutcome } from '../activities/messages';
import { publish } from '../state/publish';
import { read } from './read/run';
import { declaring, Rebuild } from './shared/upstream';
import { authorOf, type StepContext } from './shared/context';
import { runTask, sense } from './task/run';
import { thisRun } from '../activities/this-run';
import { transform } from './transform/run';
import { stage } from './write/run';

/** Each takes a session, with its own connections to the catalog. */
const MAX_STEPS_ON_SPARK = 50;

/** The actions that run a pipeline's steps. */
export function createStepRunner(dependencies: Dependencies) {
  const { pipelines, platform: shared, records } = dependencies;
  const graphs = new Graphs();

  function prepare<Kind extends Step['kind']>(
    request: Request<'read' | 'transform' | 'stage' | 'task' | 'sense'>,
    attempt: Attempt,
    ...kinds: Kind[]
  ) {
    const { run, sources } = request;
    const pipeline = findPipeline(pipelines, run.pipeline);
    const { step, steps } = graphs.find(pipeline, { run, runId: thisRun().runId, step: request.step }, kinds);
    attempt.addSecrets(run.params);
    const { signal, tracking } = attempt;
    const platform = () =>
      shared().with({ database: run.database, conf: { ...step.spark, ...run.conf }, signal, ...tracking });
    const rebuild = new Rebuild(platform, sources);
    const [series, timeZone] = [seriesOf(pipeline, run), pipeline.schedule.grid.zone.name];
    const context: StepContext = { run, series, timeZone, steps, rebuild, platform, records, signal };
    return { step, context };
  }

  /** Warns of the checks, and adds what the step has cost Spark. A figure that cannot be had is left out. */
  async function concluded<Outcome extends Pick<StepOutcome, 'checks'>>(
    outcome: Outcome,
    { log, sent, signal }: Attempt,
  ) {
    for (const check of outcome.checks ?? []) {
      if (check.status === 'warned') log.warn({ check }, `check ${check.name} warns`);
      if (check.status === 'quarantined') log.warn({ check }, `check ${check.name} quarantines rows`);
    }
    if (sent.length === 0) return outcome;
    const ids = sent.map(({ operationId }) => operationId);
    const spark = await usageOf(shared().with({ signal }).engine, ids).catch(() => undefined);
    return { ...outcome, spark };
  }

  const turns = new Semaphore(MAX_STEPS_ON_SPARK);
  const onSpark = <Outcome extends Pick<StepOutcome, 'checks'>>(attempt: Attempt, work: () => Promise<Outcome>) =>
    turns.with(async () => concluded(await work(), attempt));

  return {
    read(request: Request<'read'>, attempt: Attempt) {
      const { step, context } = prepare(request, attempt, 'read');
      return onSpark(attempt, () => read(step, context));
    },
    transform(request: Request<'transform'>, attempt: Attempt) {
      const { step, context } = prepare(request, attempt, 'transform');
      return onSpark(attempt, () => transform(step, context));
    },
    stage(request: Request<'stage'>, attempt: Attempt) {
      const { step, context } = prepare(request, attempt, 'write');
      return onSpark(attempt, () => withOpenFiles(context, usedBy(step), (opened) => stage(step, opened)));
    },
    async publish({ step, staged, run }: Request<'publish'>, { signal, tracking }: Attempt): Promise<Reply<'publish'>> {
      const { table, rows, undeclared = [], variant = '{}', references } = staged;
      const { pipeline, database } = run;
      const tables = { platform: shared().with({ database, ...tracking }), records, signal };
      try {
        const version = await publish(staged, tables, authorOf(step, { pipeline, database, variant }, run));
        const handoff = { step, pins: [{ table, version }], rows, references, ...declaring([[ONLY, undeclared]]) };
        return { handoff, written: { table, rows, snapshot: version } };
      } catch (error) {
        if (!(error instanceof Overtaken)) throw error;
        await records.watermarks.forget(table, staged.id);
        return { overtaken: error.message };
      }
    },
    async task(request: Request<'task'>, attempt: Attempt) {
      const { step, context } = prepare(request, attempt, 'task', 'branch', 'fan-out');
      return concluded(
        await withOpenFiles(context, usedBy(step), (opened) =>
          runTask(step, opened, request.item, attempt, dependencies),
        ),
        attempt,
      );
    },
    sense(request: Request<'sense'>, attempt: Attempt) {
      const { step, context } = prepare(request, attempt, 'sensor');
      return sense(step, context, attempt, dependencies);
    },
  };
}
