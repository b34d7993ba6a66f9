// Runs a step's own function or an alert: in a child process, or in this one.
import { setTimeout as sleep } from 'node:timers/promises';
import { Context } from '@temporalio/activity';
import { type AlertEvent, alertFor } from '../../dag/alerts';
import { type Keyed, mapKeyed, unkeyed } from '../../dag/keyed';
import { findPipeline } from '../../dag/pipeline';
import type { SensorStep, TaskStep } from '../../dag/step';
import { Dataset } from '../../sparkutils/dataset/dataset';
import { type Called, type Caller, callStep } from './call';
import { afterTimeout, TaskError, timedOut } from './failure';
import { currentAttempt } from './logs/console';
import type { Children, RunOptions } from './processes/children';
import { GRACE_MS } from './processes/process-tree';
import { CANNOT_LOAD, type Input, type Job } from './processes/protocol';
import type { Attempt } from '../../activities/attempt';
import type { Dependencies } from '../../activities/dependencies';
import type { StepContext } from '../shared/context';
import { thisRun } from '../../activities/this-run';

/** What Headrace's own tasks may use of the worker that runs them. */
export type Worker = Pick<Dependencies, 'platform' | 'records' | 'pipelines' | 'passwordFor'>;

export function optionsFor(step: TaskStep | SensorStep, attempt: Attempt): RunOptions {
  return {
    ...attempt.tracking,
    log: attempt.output,
    signal: attempt.signal,
    // A sensor's time-out is for all its looks together, and Temporal keeps it.
    timeoutMs: step.kind === 'sensor' ? undefined : step.policy.timeoutMs,
    memoryMb: step.isolation.memoryMb,
    beforeRestart: attempt.stopQueries,
  };
}

export async function runStepCode(
  step: TaskStep | SensorStep,
  given: Keyed<unknown>,
  { run, platform, records }: StepContext,
  attempt: Attempt,
  { children, pipelines, passwordFor }: Dependencies,
): Promise<Called> {
  const { workflowId: id, runId } = thisRun();
  const number = Context.current().info.attempt;
  const options = optionsFor(step, attempt);
  const isOwn = 'own' in step && step.own !== undefined;

  if (children && !isOwn && !step.isolation.inWorker) {
    const job = { run, runId, id, step: step.name, attempt: number, inputs: mapKeyed(given, toInput) };
    // The memory of a program's step is for the program.
    const called = await runApart(children, job, 'program' in step ? { ...options, memoryMb: undefined } : options);
    if (called) return called;
  }
  const caller: Omit<Caller, 'signal'> = {
    run: findPipeline(pipelines, run.pipeline).contextOf(run),
    id,
    attempt: number,
    worker: { platform, records, pipelines, passwordFor } satisfies Worker,
    log: (level, message, fields) => attempt.output.say(level, message, fields),
  };
  return runHere(options, (signal) => callStep(step, unkeyed(given), { ...caller, signal }));
}

export async function sendAlert(alert: AlertEvent, attempt: Attempt, { children, pipelines }: Dependencies) {
  const { alerts = {}, inWorker } = findPipeline(pipelines, alert.result.pipeline).options;
  const options = { log: attempt.output, signal: attempt.signal, timeoutMs: undefined };
  if (children && !inWorker && (await runApart(children, { runId: thisRun().runId, alert }, options))) return;
  await runHere(options, async (signal) => await alertFor(alerts, alert.on)?.(alert, signal));
}

/** A project may load only once on a machine, as when it listens on a port. Its code must then run in the worker. */
async function runApart(children: Children, job: Job, options: RunOptions): Promise<Called | undefined> {
  try {
    return await children.run(job, options);
  } catch (error) {
    if (!(error instanceof TaskError) || error.failure.type !== CANNOT_LOAD || options.memoryMb) throw error;
    options.log.say('headrace', `It runs in the worker, as with inWorker: true, because ${error.message}`);
    return undefined;
  }
}

function toInput(value: unknown): Input {
  return value instanceof Dataset && value.source
    ? { relation: value.relation, connection: value.source.connection }
    : { value };
}

/** In this process code can only be asked to stop. After a time-out it gets a moment, and is then left to itself. */
async function runHere<T>(
  { log, signal, timeoutMs }: RunOptions,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const late = new AbortController();
  const printer = { print: log.write.bind(log) };
  const working = currentAttempt.run(printer, () => work(AbortSignal.any([signal, late.signal])));
  if (timeoutMs === undefined) return working;

  let timer: NodeJS.Timeout | undefined;
  const timeIsUp = new Promise((resolve) => (timer = afterTimeout(timeoutMs, () => resolve(late.abort()))));
  const settled = working.catch(() => undefined);
  await Promise.race([settled, timeIsUp.then(() => sleep(GRACE_MS, undefined, { ref: false }))]);
  clearTimeout(timer);
  if (late.signal.aborted) throw timedOut();
  return working;
}
