import { Context } from '@temporalio/activity';
import type { Logger } from 'pino';
import { findPipeline, type Pipeline } from '../dag/pipeline';
import { readRunInput } from '../graph/run-input';
import type { Records } from '../records/records';
import type { QueryProgress, SparkPlatform } from '../sparkutils';
import { toFailure } from './failure';
import type {
  Activity,
  PlanRequest,
  PublishRequest,
  Request,
  StageOutcome,
  StepOutcome,
  StepRequest,
} from './messages';
import { read } from './read';
import { codeChanged, Rebuild } from './rebuild';
import { transform } from './transform';
import { publish, stage } from './write';

export interface Dependencies {
  readonly pipelines: readonly Pipeline[];
  /** Its database is the one for runs that name none. */
  readonly platform: SparkPlatform;
  readonly records: Records;
  readonly logger: Logger;
}

/** Spark reports progress only while tasks run, so the heartbeat has a timer of its own. */
const HEARTBEAT_MS = 1000;

/** Temporal hands every activity type that has no function of its own to the one named `default`. */
export function createActivities(dependencies: Dependencies): { default: Activity } {
  const answer = (request: Request) =>
    request.action === 'plan'
      ? Promise.resolve(request).then((asked) => plan(asked, dependencies))
      : attempt(request, dependencies);
  return { default: answer as Activity };
}

function plan({ pipeline, input, tick }: PlanRequest, { pipelines, platform }: Dependencies) {
  try {
    return findPipeline(pipelines, pipeline).plan(
      readRunInput(input, { pipeline, tick, defaultDatabase: platform.database }),
    );
  } catch (error) {
    throw toFailure(error, { retry: false });
  }
}

/** One attempt at a step, with its heartbeat, its log and its cancellation. */
async function attempt(
  request: StepRequest | PublishRequest,
  dependencies: Dependencies,
): Promise<StepOutcome | StageOutcome> {
  const context = Context.current();
  const { action, run, step } = request;
  const log = dependencies.logger.child({
    pipeline: run.pipeline,
    run: context.info.workflowExecution?.workflowId,
    step,
    attempt: context.info.attempt,
  });

  let progress: QueryProgress | undefined;
  const heartbeat = setInterval(() => {
    context.heartbeat(progress);
  }, HEARTBEAT_MS);
  // Once the attempt is over, however it ended, none of its queries may go on.
  const over = new AbortController();
  const signal = AbortSignal.any([context.cancellationSignal, over.signal]);

  const started = Date.now();
  log.info({ action }, 'started');
  try {
    const platform = dependencies.platform.with({
      database: run.database,
      onProgress: (latest) => (progress = latest),
    });
    const outcome = await perform(request, { ...dependencies, platform }, signal);
    for (const check of outcome.checks ?? [])
      if (check.status === 'warned') log.warn({ check }, `check ${check.name} warns`);
    log.info({ action, ms: Date.now() - started }, 'finished');
    return outcome;
  } catch (error) {
    if (context.cancellationSignal.aborted) {
      log.warn({ action }, 'stopped');
      throw context.cancellationSignal.reason;
    }
    log.error({ action, err: error }, 'failed');
    throw toFailure(error);
  } finally {
    clearInterval(heartbeat);
    over.abort();
  }
}

async function perform(
  request: StepRequest | PublishRequest,
  { pipelines, platform, records }: Dependencies,
  signal: AbortSignal,
): Promise<StepOutcome | StageOutcome> {
  const { run } = request;
  if (request.action === 'publish') {
    const { table, rows } = request.staged;
    const version = await publish(request.staged, platform, records, signal);
    return { handoff: { step: request.step, pins: [{ table, version }] }, written: { table, rows, snapshot: version } };
  }

  const step = findPipeline(pipelines, run.pipeline).steps(run).get(request.step);
  const tuned = platform.with({ conf: { ...step?.spark, ...run.conf }, signal });
  const rebuild = new Rebuild(tuned, request.sources);
  if (request.action === 'read' && step?.kind === 'read') return read(step, tuned);
  if (request.action === 'transform' && step?.kind === 'transform') return transform(step, rebuild);
  if (request.action === 'stage' && step?.kind === 'write') return stage(step, rebuild, tuned);
  throw codeChanged(request.step);
}
