// Refusing before a start what a worker would refuse after it. With only a pipeline's name, that is the input's form.
import type { Pipeline } from '../dag/pipeline';
import { type BackfillInput, intervalsOf, readBackfillInput } from '../graph/backfill';
import { InvalidRunError } from '../graph/errors';
import { parseInput, readRunInput, type Run, runInput } from '../graph/run-input';
import { requirePipelineName } from './past-runs';

const isPipeline = (given: unknown): given is Pipeline =>
  typeof (given as Partial<Pipeline> | null)?.plan === 'function';

export const nameOf = (pipeline: unknown): string =>
  requirePipelineName(isPipeline(pipeline) ? pipeline.name : pipeline);

/** The options as a worker will get them, which is as JSON. */
export function asSent(options: unknown): Record<string, unknown> {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new InvalidRunError("The options must be an object, such as { date: '2024-01-31' }.");
  }
  function requireKept(this: Record<string, unknown>, key: string, value: unknown): unknown {
    const given = this[key];
    const isLost =
      ['bigint', 'function', 'symbol'].includes(typeof value) ||
      (typeof value === 'number' && !Number.isFinite(value)) ||
      (value === null && given !== null) ||
      (typeof value === 'object' && value !== null && !Array.isArray(value) && Symbol.iterator in value);
    if (isLost) throw new InvalidRunError(`"${key}" in the input has a value that JSON cannot hold. Give it as text.`);
    return value;
  }
  return JSON.parse(JSON.stringify(options, requireKept)) as Record<string, unknown>;
}

export function checkRun(pipeline: unknown, input: unknown): Pick<Run, 'pipeline' | 'intervalName'> {
  if (isPipeline(pipeline)) return pipeline.plan(readRunInput(input, { pipeline, defaultDatabase: 'default' })).run;
  parseInput(runInput, input);
  return { pipeline: nameOf(pipeline), intervalName: null };
}

export function checkBackfill(pipeline: unknown, input: BackfillInput): void {
  const backfill = readBackfillInput(input);
  if (!isPipeline(pipeline)) return;
  intervalsOf(backfill, pipeline.schedule, Date.now());
  pipeline.contextOf({ interval: null, params: backfill.params ?? {} });
}
