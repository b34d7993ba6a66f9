// A step that runs another pipeline, and the runs that come of it.
import { InvalidRunError } from '../../graph/errors';
import { readRunInput, type RunInput } from '../../graph/run-input';
import type { Run } from '../../graph/run-plan';
import { type Moment, spanOf } from '../../graph/time/interval';
import type { RunContext } from '../../dag/context';
import { DefinitionError } from '../../dag/definition-error';
import type { Pipeline } from '../../dag/pipeline';
import type { Draft } from '../../dag/step-list';
import type { StepOptions } from '../../dag/step-options';
import type { PipelineStep, Step } from '../../dag/step';

// It takes no pool: holding a slot while the other pipeline's steps wait for one would be a deadlock.
export interface ChildOptions<Params, Input> extends Pick<StepOptions, 'after' | 'when' | 'warnAfter'> {
  readonly params?: Input;
  /** As for `--date`. The default is this run's own interval. */
  readonly date?: (run: RunContext<Params>) => Moment;
}

/** The options may be left out only if no parameter is required. */
export type ChildArguments<Params, Input> = object extends Input
  ? [options?: ChildOptions<Params, Input>]
  : [options: ChildOptions<Params, Input> & { readonly params: Input }];

type Scope = Pick<Run, 'interval' | 'params'>;

export function addChildRun<Params>(
  { list, run }: Draft<Params>,
  name: string,
  pipeline: Pipeline,
  { after, when, warnAfter, date, params: given = {} }: ChildOptions<Params, unknown> = {},
): Step {
  if (typeof (pipeline as Partial<Pipeline> | undefined)?.plan !== 'function') {
    throw new DefinitionError(`Step "${name}" must be given what pipeline() returns.`);
  }
  // They are checked as they will arrive, which is as JSON.
  const params = inStep(name, () => JSON.parse(JSON.stringify(given)) as Run['params']);
  inStep(name, () => pipeline.contextOf({ interval: null, params }));
  const basics = list.basics(name, [], { after, when, warnAfter });
  return list.add({ ...basics, kind: 'pipeline', pipeline, params, date: date?.(run) });
}

/** What the other pipeline's workflow is started with, apart from its database and its Spark options. */
export function childInputOf(step: PipelineStep, { interval }: Pick<Run, 'interval'>): RunInput {
  const { name, pipeline, params, date } = step;
  if (date !== undefined) return { date, params };
  if (!interval) return { params };

  const { grid, description } = pipeline.schedule;
  const span = spanOf(interval);
  if (grid.floor(span.from) === span.from && grid.floor(span.to) === span.to) {
    const [start, end = start] = grid.nameOf(span).split('..');
    return { start, end, params };
  }
  if (!needsDate(step)) return { params };
  throw new DefinitionError(
    `Step "${name}" cannot give ${pipeline.name} the interval from ${interval.start} to ${interval.end}, since its intervals (${description}) start and end elsewhere. Choose one with the step's option "date".`,
  );
}

/** A run, and then each that it leads to, however deep. A cycle is refused: the inner run would wait for the outer. */
export function runsFrom(
  pipeline: Pipeline,
  run: Scope,
  steps: readonly Step[] = [...pipeline.steps(run).values()],
  callers: readonly string[] = [],
): { pipeline: Pipeline; steps: readonly Step[] }[] {
  const path = [...callers, pipeline.name];
  const inner = steps.flatMap((step) => {
    if (step.kind !== 'pipeline') return [];
    const { name, pipeline: child } = step;
    if (path.includes(child.name)) {
      throw new DefinitionError(`Pipelines run each other in a cycle: ${[...path, child.name].join(' → ')}.`);
    }
    const input = childInputOf(step, run);
    const own = inStep(name, () => readRunInput(input, { pipeline: child, defaultDatabase: '' }));
    if (!own.interval && needsDate(step)) {
      throw new InvalidRunError(`${pipeline.name} needs a date, or a start and an end, to give to ${child.name}.`);
    }
    return runsFrom(child, own, undefined, path);
  });
  return [{ pipeline, steps }, ...inner];
}

function needsDate({ pipeline, params }: PipelineStep): boolean {
  if (pipeline.options.schedule) return true;
  try {
    pipeline.steps({ interval: null, params });
    return false;
  } catch (error) {
    if (error instanceof InvalidRunError) return true;
    throw error;
  }
}

/** What is wrong with the other pipeline's input is a mistake in this one's code, and not in this one's input. */
function inStep<T>(name: string, work: () => T): T {
  try {
    return work();
  } catch (cause) {
    throw new DefinitionError(`In step "${name}": ${(cause as Error).message}`, { cause });
  }
}
