import { access } from 'node:fs/promises';
import { resolve } from 'node:path';
import { Context } from '@temporalio/activity';
import type { RunContext, TaskContext } from '../dag/context';
import { mapKeyed, unkeyed } from '../dag/keyed';
import type { SensorStep, TaskStep } from '../dag/steps';
import { showValue } from '../sparkutils/dataset/values';
import { quoteAll } from '../sparkutils/errors';
import type { Attempt } from './attempt';
import type { Dependencies, Services } from './dependencies';
import { FinalError, NotYet } from './failure';
import type { Request, StepOutcome } from './messages';
import { guarded, settleNow } from './step-checks';
import type { StepContext } from './step-context';
import { intervalsIn } from './table-state';
import { thisRun } from './this-run';

const MAX_RESULT_KB = 256;
const MAX_REPORT = 4000;
const MAX_METRICS = 50;

class Skip extends Error {}

/** What Headrace's own tasks may use of the worker that runs them. */
export type Worker = Pick<Dependencies, 'platform' | 'records' | 'pipelines' | 'passwordFor'>;

type OwnContext = TaskContext<never> & {
  readonly reported: readonly string[];
  readonly metrics: ReadonlyMap<string, number>;
};

export function taskContext(run: RunContext<unknown>, { log, signal }: Attempt, worker: Worker): OwnContext {
  const reported: string[] = [];
  const metrics = new Map<string, number>();
  const at = (level: keyof TaskContext<never>['log']) => (message: string, fields?: object) =>
    log[level]({ ...fields }, message);
  return {
    get interval() {
      return run.interval;
    },
    params: run.params as never,
    id: thisRun().workflowId,
    attempt: Context.current().info.attempt,
    worker,
    signal,
    log: { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') },
    reported,
    report: (text) => void reported.push(text),
    metrics,
    metric(name, value) {
      if (!/^[^\p{Cc}]{1,100}$/u.test(name) || !Number.isFinite(value)) {
        throw new FinalError(
          `A metric is a name of 1 to 100 characters and a finite number, not ${showValue(name)} and ${showValue(value)}.`,
        );
      }
      if (metrics.set(name, value).size > MAX_METRICS) {
        throw new FinalError(`A step can have up to ${MAX_METRICS} metrics.`);
      }
    },
    skip(reason = '') {
      throw new Skip(reason);
    },
    fail(message) {
      throw new FinalError(message);
    },
  };
}

export async function runTask(
  step: TaskStep,
  context: StepContext,
  item: Request<'task'>['item'],
  run: OwnContext,
): Promise<StepOutcome> {
  const { given, inspections } = guarded(context, (rebuild) =>
    item ? (item.value as never) : unkeyed(mapKeyed(step.inputs, (ref) => rebuild.given(ref))),
  );
  const checks = await settleNow(context, step, inspections);
  const outcome = await orSkipped(step.name, async () => {
    const value: unknown = await step.work(given, run);
    return step.choices ? chosen(step.choices, value) : value;
  });
  const metrics = run.metrics.size > 0 ? Object.fromEntries(run.metrics) : undefined;
  if (!item) return { ...outcome, checks, metrics, report: run.reported.join('\n').slice(0, MAX_REPORT) || undefined };
  // An item that skips itself has no result, and the others go on.
  return { metrics, handoff: { step: step.name, item: item.index, value: outcome.handoff?.value } };
}

export function sense(
  { name, awaited }: SensorStep,
  services: Pick<Services, 'platform' | 'records'>,
  run: TaskContext<never>,
): Promise<StepOutcome> {
  const look = async (): Promise<[found: unknown, what: string]> => {
    if ('test' in awaited) return [await awaited.test(run), 'its condition'];
    if ('file' in awaited) {
      return [
        await access(awaited.file).then(
          () => resolve(awaited.file),
          () => false,
        ),
        `the file ${awaited.file}`,
      ];
    }
    const has = await intervalsIn(awaited.table, services.platform(), services.records);
    return [has(awaited.interval), `${awaited.table.name} to have the interval`];
  };
  return orSkipped(name, async () => {
    const [found, what] = await look();
    if (!found) throw new NotYet(`waiting for ${what}`);
    return found;
  });
}

async function orSkipped(step: string, work: () => Promise<unknown>): Promise<StepOutcome> {
  try {
    return { handoff: { step, value: requireJson(await work()) } };
  } catch (error) {
    if (error instanceof Skip) return { skipped: error.message.slice(0, 1000) };
    throw error;
  }
}

function chosen(choices: readonly string[], value: unknown): unknown[] {
  const taken: unknown[] = Array.isArray(value) ? value : [value];
  if (taken.every((choice) => choices.includes(choice as string))) return taken;
  throw new FinalError(`The branch returned ${showValue(value)}, and its choices are ${quoteAll(choices)}.`);
}

/** A result travels as JSON, which would silently turn a Date into text, a Map into {} and NaN into null. */
function requireJson(result: unknown): unknown {
  function check(this: Record<string, unknown>, key: string, converted: unknown) {
    const value = this[key];
    const tag = Object.prototype.toString.call(value).slice(8, -1);
    const plain =
      ['String', 'Boolean', 'Null', 'Undefined', 'Array'].includes(tag) ||
      Number.isFinite(value) ||
      (tag === 'Object' && value === converted);
    if (plain) return converted;
    throw new FinalError(
      `A task's result must be JSON, and ${key ? `"${key}"` : 'it'} is ${showValue(value)} (${tag}). Turn that into text or a number.`,
    );
  }
  const json = JSON.stringify(result, check) as string | undefined;
  if (Buffer.byteLength(json ?? '') <= MAX_RESULT_KB * 1024) return result;
  throw new FinalError(
    `A task's result is limited to ${MAX_RESULT_KB} KB. Put larger data in a file or a table, and return where it is.`,
  );
}
