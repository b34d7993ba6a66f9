import { Context } from '@temporalio/activity';
import { DefinitionError } from '../dag/definition-error';
import { requireContained } from '../dag/environment';
import { findPipeline, type Pipeline } from '../dag/pipeline';
import { Separability } from '../dag/separable';
import { deferOutputs } from '../graph/deferred-outputs';
import { InvalidRunError } from '../graph/errors';
import { planRerun } from '../graph/rerun';
import { readRerunInput, readRunInput, type Run } from '../graph/run-input';
import { OWN_QUEUES, runName, type RunPlan } from '../graph/run-plan';
import { spanOf } from '../graph/time/interval';
import type { Claimant } from '../records/claims';
import type { Records } from '../records/records';
import { environmentOf } from '../sparkutils/tables/environment-name';
import { openEnvironment } from '../state/environments/lifecycle';
import { describeFailure } from '../steps/user-code/failure';
import type { Dependencies } from './dependencies';
import type { Request } from './messages';
import { observe } from './observe';
import { pastRunOf } from './past-run';

/** Temporal takes 2 MB in one payload. */
const MAX_PLAN_BYTES = 1_900_000;

export async function plan(
  { pipeline: name, input, tick, parentRunId, isBatch }: Request<'plan'>,
  current: Claimant,
  dependencies: Dependencies,
): Promise<RunPlan> {
  const { pipelines, database, records } = dependencies;
  const pipeline = findPipeline(pipelines, name);
  const rerun = readRerunInput(input);
  const past = rerun && (await pastRunOf(rerun.rerunOf, name, records));
  const run = past?.plan.run ?? readRunInput(input, { pipeline, tick, defaultDatabase: database });
  const fresh = planOrFail(pipeline, isBatch || run.batch ? asBatch(pipeline, run) : run, pipelines);
  const whole = await inEnvironment(past && fresh.error === undefined ? planRerun(fresh, past, rerun) : fresh, records);
  const planned =
    past && bytesOf(whole) > MAX_PLAN_BYTES ? deferOutputs(whole, past.execution, past.outputs, bytesOf) : whole;
  if (bytesOf(planned) > MAX_PLAN_BYTES) throw new InvalidRunError('The graph is over 1.9 MB. Split the pipeline.');
  // That also keeps upkeep away from its scratch tables.
  if (planned.steps.some(({ kind, materialize }) => kind === 'read' || materialize)) {
    await records.claims.keepVersions(current, planned.reused?.sinceMs ?? Date.now());
  }
  await observe(dependencies, current, planned.run, parentRunId);
  return planned;
}

/** The code may have changed since the backfill proved this. */
function asBatch(pipeline: Pipeline, run: Run): Run {
  const { grid } = pipeline.schedule;
  const whole = run.interval && spanOf(run.interval);
  if (!whole || !new Separability(pipeline, run).canShareRun(whole)) {
    throw new InvalidRunError(`The intervals of ${runName(run)} can no longer share a run. Backfill them again.`);
  }
  const batch = grid.split(whole).map((span) => ({ name: grid.nameOf(span), interval: grid.intervalOf(span) }));
  return { ...run, batch };
}

const bytesOf = (value: object) => Buffer.byteLength(JSON.stringify(value));

/** Nobody is alerted. And where a command has brought the code to try, no other queue's worker has that code. */
async function inEnvironment(planned: RunPlan, records: Records): Promise<RunPlan> {
  const environment = environmentOf(planned.run.database);
  if (environment === undefined) return planned;
  await openEnvironment(environment, records);
  const isOwnWorker = Context.current().info.taskQueue.startsWith(OWN_QUEUES);
  const steps = isOwnWorker ? planned.steps.map((step) => ({ ...step, queue: undefined })) : planned.steps;
  return { ...planned, steps, alerts: [], deadlineMs: undefined };
}

/** A wrong input is refused. But if it is the pipeline's code that throws, the interval has failed, and someone must hear. */
function planOrFail(pipeline: Pipeline, run: Run, known: readonly Pipeline[]): RunPlan {
  try {
    const planned = pipeline.plan(run);
    requireContained(pipeline, run);
    for (const { name: step, child } of planned.steps) {
      if (!child || known.some(({ name }) => name === child.pipeline)) continue;
      throw new DefinitionError(
        `Step "${step}" runs ${child.pipeline}, which is not among the worker's pipelines. Add it to those of headrace.config.ts.`,
      );
    }
    return planned;
  } catch (error) {
    if (error instanceof InvalidRunError) throw error;
    return {
      version: 1,
      run,
      steps: [],
      fingerprint: '',
      alerts: pipeline.alerts(),
      error: describeFailure(error, { ofTask: false }).message,
    };
  }
}
