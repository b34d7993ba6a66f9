// Runs a step's own function or an alert: in a child process, or in this one.
import { setTimeout as sleep } from 'node:timers/promises';
import { alertFor } from '../../dag/alerts';
import { type Keyed, mapKeyed, unkeyed } from '../../dag/keyed';
import { findPipeline } from '../../dag/pipeline';
import type { StepBase } from '../../dag/step';
import type { RunResult, StepOutcome } from '../../graph/results';
import type { Run } from '../../graph/run-input';
import { type AlertKind, runName } from '../../graph/run-plan';
import { Dataset } from '../../sparkutils/dataset/dataset';
import { anySignal } from '../../sparkutils/signals';
import { environmentOf } from '../../sparkutils/tables/environment-name';
import type { Attempt, WorkerAccess, WorkerServices } from './attempt';
import { type Called, type Caller, callStep, type CodeStep } from './call';
import { afterTimeout, TaskError, timedOut } from './failure';
import { currentAttempt } from './logs/console';
import type { Children, RunOptions } from './processes/children';
import { GRACE_MS } from './processes/process-tree';
import { CANNOT_LOAD, type Input, type Job } from './processes/protocol';

type Context = Attempt & WorkerServices;

export function optionsFor(step: CodeStep, { tracking, log, signal, stopQueries }: Attempt): RunOptions {
  // A sensor's time-out is for all its looks together, and Temporal keeps it.
  const timeoutMs = step.kind === 'sensor' ? undefined : step.policy.timeoutMs;
  return { ...tracking, log, signal, timeoutMs, memoryMb: step.isolation.memoryMb, beforeRestart: stopQueries };
}

export async function runStepCode(
  step: CodeStep,
  given: Keyed<unknown>,
  context: Context & { readonly run: Run },
  options = optionsFor(step, context),
): Promise<Called> {
  const { run, runId, workflowId: id, number: attempt, children, pipelines } = context;
  const { cursor, onRows } = options;
  if (children && !step.needsWorker && !step.isolation.inWorker) {
    const job = { run, runId, id, step: step.name, attempt, cursor, inputs: mapKeyed(given, toInput) };
    const called = await runInChild(children, job, options);
    if (called) return called;
  }
  const caller: Omit<Caller, 'signal'> = {
    run: findPipeline(pipelines, run.pipeline).contextOf(run),
    id,
    env: environmentOf(run.database),
    attempt,
    cursor,
    onRows,
    worker: step.needsWorker ? (context satisfies WorkerAccess) : {},
    log: (level, message, fields) => context.log.say(level, message, fields),
  };
  return runInWorker(options, (signal) => callStep(step, unkeyed(given), { ...caller, signal }));
}

/** A step that has skipped itself hands nothing on. */
export function outcomeOf({ name }: StepBase, { value, skipped }: Partial<Called>, { log }: Attempt): StepOutcome {
  return skipped === undefined ? { handoff: { step: name, value } } : { skipped: log.mask(skipped) };
}

export async function sendAlert(on: AlertKind, result: RunResult, context: Context): Promise<void> {
  const { workflowId, runId, log, signal, children, pipelines } = context;
  const message = {
    success: `${runName(result)} is done.`,
    failure: result.error ?? '',
    'missed-deadline': `${runName(result)} has missed its deadline.`,
  }[on];
  const alert = { on, message, runId: workflowId, result };
  const { alerts = {}, inWorker } = findPipeline(pipelines, result.pipeline).options;
  const options = { log, signal, timeoutMs: undefined };
  if (children && !inWorker && (await runInChild(children, { runId, alert }, options))) return;
  await runInWorker(options, async (stop) => await alertFor(alerts, on)?.(alert, stop));
}

/** A project may load only once on a machine, as when it listens on a port. Its code must then run in the worker. */
async function runInChild(children: Children, job: Job, options: RunOptions): Promise<Called | undefined> {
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
async function runInWorker<T>(
  { log, signal, timeoutMs }: RunOptions,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const late = new AbortController();
  const printer = { print: log.write.bind(log) };
  const working = currentAttempt.run(printer, () => work(anySignal(signal, late.signal)));
  if (timeoutMs === undefined) return working;

  let timer: NodeJS.Timeout | undefined;
  const timeIsUp = new Promise((resolve) => (timer = afterTimeout(timeoutMs, () => resolve(late.abort()))));
  const over = working.catch(() => undefined);
  await Promise.race([over, timeIsUp.then(() => sleep(GRACE_MS, undefined, { ref: false }))]);
  clearTimeout(timer);
  if (late.signal.aborted) throw timedOut();
  return working;
}
