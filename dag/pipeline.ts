import { z } from 'zod';
import { days } from '../graph/interval';
import { InvalidRunError } from '../graph/invalid-run';
import { type Run, type RunPlan, sourcesOf } from '../graph/run-plan';
import type { Schedule } from '../graph/schedule';
import type { Table } from '../sparkutils';
import { Dag, type RunContext } from './dag';
import { DefinitionError } from './definition-error';
import { listParameters, type Parameter, type ParamsSchema, parseParams, RESERVED_FLAGS } from './params';
import type { StepOptions } from './step-options';
import { mapKeyed, type Step, tablesOf } from './steps';

export interface PipelineOptions<Params = unknown> extends StepOptions {
  /** One line, for `headrace run --help`. */
  readonly description?: string;
  readonly schedule?: Schedule;
  /** Each becomes a flag of `headrace run`: `eventsTable` is `--events-table`. */
  readonly params?: ParamsSchema<Params>;
}

/** A named graph of steps. Made by `pipeline`. */
export class Pipeline {
  readonly name: string;

  /** @internal */
  readonly options: PipelineOptions;
  /** @internal */
  readonly parameters: readonly Parameter[];
  /** @internal The tables that it reads and writes with its default parameters. */
  readonly tables: readonly Table[];
  /** @internal Those of them that it writes. */
  readonly outputs: readonly Table[];
  /** @internal */
  private readonly params: z.ZodObject;
  /** @internal */
  private readonly define: (dag: Dag<unknown>) => void;

  /** @internal */
  constructor(name: string, options: PipelineOptions, define: (dag: Dag<unknown>) => void) {
    if (!/^[a-z][\w-]{0,99}$/i.test(name) || name === 'backfill' || name === 'default') {
      throw new DefinitionError(
        `"${name}" cannot name a pipeline. Use letters, digits, - and _, and not "backfill" or "default".`,
      );
    }
    this.name = name;
    this.options = options;
    this.define = define;
    this.params = (options.params as z.ZodObject | undefined) ?? z.object({});
    this.parameters = listParameters(this.params);
    const taken = this.parameters.find(({ flag }) => RESERVED_FLAGS.includes(flag));
    if (taken)
      throw new DefinitionError(`${name} cannot have a parameter "${taken.name}": every run has ${taken.flag}.`);

    // Built once now, so that a mistake shows where the pipeline is defined and not at two in the morning.
    const steps = this.params.safeParse({}).success
      ? [...this.steps({ interval: days('2000-01-01'), params: {} }).values()]
      : [];
    this.tables = steps.flatMap((step) => [...tablesOf(step).values()].map(({ table }) => table));
    this.outputs = steps.flatMap((step) => (step.kind === 'write' ? step.table : []));
  }

  /** @internal The graph for one run, which may depend on its parameters. */
  steps({ interval, params }: Pick<Run, 'interval' | 'params'>): ReadonlyMap<string, Step> {
    const { name } = this;
    const run: RunContext<unknown> = {
      params: parseParams(name, this.params, params),
      get interval() {
        if (interval) return interval;
        throw new InvalidRunError(`${name} needs a date, or a start and an end.`);
      },
    };
    const dag = new Dag(run, this.options);
    this.define(dag);
    if (dag.steps.size === 0)
      throw new DefinitionError(`${name} has no steps. Add them with dag.read and the like, without await.`);
    requireChecksToRun(dag.steps);
    return dag.steps;
  }

  /** @internal */
  plan(run: Run): RunPlan {
    const steps = [...this.steps(run).values()];
    return {
      version: 1,
      run,
      steps: steps.map((step) => ({
        name: step.name,
        kind: step.kind,
        after: step.after,
        retry: step.retry,
        summary: summarize(step),
      })),
    };
  }
}

/**
 * Defines a pipeline. `define` is called for each run and each step, so it must be quick and have no side effects.
 *
 * @example
 * pipeline('copy-visits', { schedule: daily('02:00') }, (dag) => {
 *   dag.write('write', dag.read('read', visits), visitsCopy);
 * });
 */
export function pipeline<Params = object>(
  name: string,
  options: PipelineOptions<Params>,
  define: (dag: Dag<Params>) => void,
): Pipeline {
  return new Pipeline(name, options, define as (dag: Dag<unknown>) => void);
}

export function findPipeline(pipelines: readonly Pipeline[], name: string): Pipeline {
  const found = pipelines.find((candidate) => candidate.name === name);
  if (found) return found;
  throw new InvalidRunError(
    `There is no pipeline ${JSON.stringify(name)}. Known: ${pipelines.map((known) => known.name).join(', ') || 'none'}.`,
  );
}

function summarize(step: Step): string {
  const names = [...tablesOf(step).values()].map(({ table }) => table.name);
  return step.kind === 'transform'
    ? `from ${step.after.join(', ')}`
    : `${step.kind === 'read' ? 'from' : 'to'} ${names.join(', ')}`;
}

/** A transform's checks ride on a write, so with none they would silently never run. */
function requireChecksToRun(steps: ReadonlyMap<string, Step>): void {
  const written = new Set(
    [...steps.values()].flatMap((step) => (step.kind === 'write' ? sourcesOf<Step>(step, steps) : [])),
  );
  for (const step of steps.values()) {
    if (step.kind !== 'transform') continue;
    const checks = step.checks(mapKeyed(step.inputs, (ref) => ref.outline));
    if (checks.size > 0 && !written.has(step.name))
      throw new DefinitionError(`The checks of step "${step.name}" would never run: it feeds no write.`);
  }
}
