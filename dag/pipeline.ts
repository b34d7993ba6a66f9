import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { unguarded } from '../conditions/guard';
import { InvalidRunError } from '../graph/errors';
import type { Run } from '../graph/run-input';
import { type AlertKind, PIPELINE_NAME, type RunPlan, type StepNode } from '../graph/run-plan';
import { UTC_DAYS } from '../graph/time/days';
import { milliseconds } from '../graph/time/duration';
import type { Schedule } from '../graph/time/schedule';
import type { Table } from '../sparkutils';
import { referencedBy } from '../sparkutils/quality/check';
import { alertFor, type Alerts } from './alerts';
import type { RunContext } from './context';
import { DefinitionError } from './definition-error';
import { fingerprintOf } from './fingerprint';
import { requireJointWrites } from './joint-writes';
import { listParameters, type Parameter, type ParamsSchema, parseParams, RESERVED_FLAGS } from './params';
import {
  checksOf,
  partsReadBy,
  type SlotUse,
  type Step,
  type Steps,
  tablesOf,
  takesOnlyNew,
  type ValueStep,
} from './step';
import { StepList } from './step-list';
import { requireWhole, type StepDefaults } from './step-options';
import type { View } from './view';

export interface PipelineOptions<Params = unknown, Input = unknown> extends StepDefaults {
  /** One line, for `headrace run --help`. */
  readonly description?: string;
  /** Who looks after it. The dashboard shows it, and filters by it. */
  readonly owner?: string;
  /** Words to find it by in the dashboard. */
  readonly tags?: readonly string[];
  /** Without one, intervals are the days of UTC, and nothing starts a run by itself. */
  readonly schedule?: Schedule;
  /** A run that is given no date takes the interval that is under way, in place of being refused. */
  readonly defaultsToNow?: boolean;
  /** Each becomes a flag of `headrace run`: `eventsTable` is `--events-table`. */
  readonly params?: ParamsSchema<Params, Input>;
  /** Run each interval when these tables have it, and again when it changes in them, in place of by the clock. */
  readonly triggeredBy?: readonly Table[];
  /** An interval runs only once the one before it is done. */
  readonly dependsOnPast?: boolean;
  /** Further runs wait their turn, however they were started. */
  readonly maxActiveRuns?: number;
  /** With `together`, no table is published until all have passed their checks. The commits stay separate. */
  readonly publish?: 'each' | 'together';
  readonly alerts?: Alerts;
}

/** @internal As much of a run as decides its graph. */
export type Scope = Pick<Run, 'interval' | 'params'>;

/** @internal A step that runs another pipeline. */
export interface PipelineStep extends ValueStep {
  readonly pipeline: Pipeline;
  /** The other pipeline's run, given this one's. */
  readonly runOf: (parent: Pipeline, run: Scope) => Scope;
}

/** @internal */
export const runsPipeline = (step: Step): step is PipelineStep => step.kind === 'pipeline';

/** A named graph of steps. Made by `pipeline`. `Input` is its parameters as they are given, before their defaults. */
// No member has that type, so that pipelines with different parameters still fit one list.
// eslint-disable-next-line @typescript-eslint/no-unused-vars
export class Pipeline<Input = unknown> {
  readonly name: string;

  /** @internal */
  readonly options: PipelineOptions;
  /** @internal */
  readonly schedule: Schedule;
  /** @internal */
  readonly parameters: readonly Parameter[];
  /** @internal The tables that it reads, writes, waits for and checks against with its default parameters. */
  readonly tables: readonly Table[];
  /** @internal Those of them that it reads, for their rows or for its checks. */
  readonly inputs: readonly Table[];
  /** @internal Those of them that it writes. */
  readonly outputs: readonly Table[];
  /** @internal The views that it reads. */
  readonly views: readonly View[];
  /** @internal The pipelines that its steps run, with its default parameters. */
  readonly children: readonly Pipeline[];
  /** @internal Those that it reads, with its default parameters. */
  readonly slots: readonly SlotUse[];
  /** @internal */
  private readonly sparkByDefault: boolean;
  /** @internal */
  private readonly params: z.ZodObject;
  /** @internal */
  private readonly define: (list: StepList) => void;

  /** @internal */
  constructor(name: string, options: PipelineOptions, define: (list: StepList) => void) {
    this.name = name;
    this.options = options;
    this.schedule = options.schedule ?? UTC_DAYS;
    this.define = define;
    this.params = (options.params as z.ZodObject | undefined) ?? z.object({});
    this.parameters = listParameters(this.params);
    requireValid(this);

    // Built once now, so that a mistake shows where the pipeline is defined and not at two in the morning.
    const steps = this.sampleSteps();
    this.tables = [
      ...steps.flatMap((step) => [...tablesOf(step).values()].map(({ table }) => table)),
      ...steps.flatMap((step) => step.awaits ?? referencedBy(checksOf(step))),
      ...(options.triggeredBy ?? []),
    ];
    this.views = steps.flatMap((step) => (step.kind === 'transform' ? (step.sql?.view ?? []) : []));
    this.children = steps.flatMap((step) => (runsPipeline(step) ? step.pipeline : []));
    this.slots = steps.flatMap(({ slot }) => slot ?? []);
    this.sparkByDefault = options.triggeredBy !== undefined || steps.some(({ usesSpark }) => usesSpark);
    this.inputs = partsReadBy(steps).map(({ table }) => table);
    this.outputs = steps.flatMap((step) => (step.kind === 'write' ? step.table : []));
    const loop = options.triggeredBy?.find((table) => this.outputs.some((output) => output.name === table.name));
    if (loop) throw new DefinitionError(`${name} writes ${loop.name}, which triggers it: that is a cycle.`);
  }

  /** @internal With the default parameters. If one has no default, there are none. */
  sampleSteps(): Step[] {
    if (!this.takes({})) return [];
    const build = () => [...this.steps(sampleRunOf(this.schedule)).values()];
    try {
      // A test of a column stops this pipeline's runs, and not every command of the project.
      return unguarded(build);
    } catch {
      // If such a test is why there is no graph, the guard's message is the better one.
    }
    try {
      return build();
    } catch (cause) {
      throw new DefinitionError(`In pipeline ${this.name}: ${cause instanceof Error ? cause.message : String(cause)}`, {
        cause,
      });
    }
  }

  /** @internal */
  takes(params: Run['params']): boolean {
    return Object.keys(params).every((name) => name in this.params.shape) && this.params.safeParse(params).success;
  }

  /** @internal */
  contextOf({ interval, params }: Scope): RunContext<unknown> {
    const { name } = this;
    return {
      params: parseParams(name, this.params, params),
      get interval() {
        if (interval) return interval;
        throw new InvalidRunError(`${name} needs a date, or a start and an end.`);
      },
    };
  }

  /** @internal The graph for one run, which may depend on its parameters. */
  steps(run: Scope): Steps {
    const list = new StepList(this.contextOf(run), this.schedule, this.options, Object.keys(this.params.shape));
    this.define(list);
    const { steps } = list;
    if (steps.size === 0) {
      throw new DefinitionError(`${this.name} has no steps. Add them with dag.read and the like, without await.`);
    }
    for (const step of steps.values()) step.validate?.(steps);
    if (this.options.publish === 'together') requireJointWrites([...steps.values()]);
    return steps;
  }

  /** @internal */
  plan(run: Run): RunPlan {
    const { schedule, maxActiveRuns, alerts = {} } = this.options;
    if (schedule && !run.interval) throw new InvalidRunError(`${this.name} needs a date, or a start and an end.`);
    const steps = [...this.steps(run).values()];
    // So that a mistake in any of the runs that it leads to shows before a step has run.
    this.runsFrom(run, steps);
    return {
      version: 1,
      run,
      steps: steps.map((step) => nodeOf(step, run)),
      fingerprint: fingerprintOf(steps),
      // Two runs that began from the same watermark, or with the same new files, would read the same rows.
      maxActiveRuns: steps.some(takesOnlyNew) ? 1 : maxActiveRuns,
      ordinaryClaims: true,
      together: this.options.publish === 'together' || undefined,
      // The intervals of a batch that fails run again apart, and each that fails then has its own alert.
      alerts: run.batch ? [] : this.alerts(),
      deadlineMs: alerts.onMissedDeadline && milliseconds(alerts.onMissedDeadline.after),
    };
  }

  /** @internal A run, and then each that it leads to. A cycle is refused: the inner run would wait for the outer. */
  runsFrom(
    run: Scope,
    steps: readonly Step[] = [...this.steps(run).values()],
    callers: readonly string[] = [],
  ): { pipeline: Pipeline; steps: readonly Step[] }[] {
    const path = [...callers, this.name];
    const inner = steps.filter(runsPipeline).flatMap(({ pipeline: child, runOf }) => {
      if (!path.includes(child.name)) return child.runsFrom(runOf(this, run), undefined, path);
      throw new DefinitionError(`Pipelines run each other in a cycle: ${[...path, child.name].join(' → ')}.`);
    });
    return [{ pipeline: this, steps }, ...inner];
  }

  /** @internal */
  needsDate(params: Run['params']): boolean {
    if (this.options.schedule) return true;
    try {
      this.steps({ interval: null, params });
      return false;
    } catch (error) {
      if (error instanceof InvalidRunError) return true;
      throw error;
    }
  }

  /** @internal */
  alerts(): AlertKind[] {
    return (['success', 'failure', 'missed-deadline'] as const).filter((on) => alertFor(this.options.alerts ?? {}, on));
  }

  /** @internal */
  needsSpark(run: Scope): boolean {
    return this.runsFrom(run).some(
      ({ pipeline: { options }, steps }) =>
        options.triggeredBy !== undefined || steps.some(({ usesSpark }) => usesSpark),
    );
  }

  /** @internal For when the run is not known yet. Parameters can choose steps, so with any at all it may. */
  mayNeedSpark(): boolean {
    if (this.sparkByDefault || this.parameters.length > 0) return true;
    try {
      return this.children.length > 0 && this.needsSpark(sampleRunOf(this.schedule));
    } catch {
      // Another pipeline may refuse the sample's date, as when it starts later.
      return this.children.some((child) => child.mayNeedSpark());
    }
  }

  /** @internal Runs with other parameters, or in another database, have records of their own. */
  seriesOf({ database, params }: Pick<Run, 'database' | 'params'>) {
    return { pipeline: this.name, database, variant: this.variantOf(params) };
  }

  /** @internal The parameters that differ from their defaults, so that adding one later does not orphan the records. */
  variantOf(params: Run['params']): string {
    const own = this.parameters.filter(
      ({ name, default: usual, isIncidental }) =>
        !isIncidental && params[name] !== undefined && !isDeepStrictEqual(params[name], usual),
    );
    return JSON.stringify(
      Object.fromEntries(
        own
          .map(({ name }) => name)
          .sort()
          .map((name) => [name, params[name]]),
      ),
    );
  }
}

/** @internal A project's pipelines, with the files whose own are left out. */
export type Pipelines = readonly Pipeline[] & { readonly brokenFiles?: readonly string[] };

/** @internal */
export function findPipeline(pipelines: Pipelines, name: string): Pipeline {
  const found = pipelines.find((candidate) => candidate.name === name);
  if (found) return found;
  const broken = pipelines.brokenFiles
    ? ` It may be in a file with an error: ${pipelines.brokenFiles.join(', ')}.`
    : '';
  throw new InvalidRunError(
    `There is no pipeline ${JSON.stringify(name)}. Known: ${pipelines.map((known) => known.name).join(', ') || 'none'}.${broken}`,
  );
}

function nodeOf({ name, group, kind, after, uses, policy, summary = '', tearDown, node }: Step, run: Run): StepNode {
  return { name, group, kind, after, uses, ...policy, summary, tearDown, ...node?.(run) };
}

/** @internal */
export function sampleRunOf({ grid }: Schedule): Scope {
  return { interval: grid.intervalOf(grid.closedBy(Date.UTC(2024, 0, 15))), params: {} };
}

function requireValid({ name, options, parameters, schedule }: Pipeline): void {
  const refuse = (problem: string) => {
    throw new DefinitionError(`${name} ${problem}.`);
  };
  if (!PIPELINE_NAME.test(name) || name === 'backfill' || name === 'default') {
    refuse('cannot name a pipeline. Use letters, digits, - and _, and not "backfill" or "default"');
  }
  for (const { name: parameter, flag, required } of parameters) {
    if (RESERVED_FLAGS.includes(flag)) refuse(`cannot have a parameter "${parameter}": every run has ${flag}`);
    if (required && options.schedule) refuse(`has a schedule, so its parameter "${parameter}" needs a default`);
  }
  if ((options.dependsOnPast === true || options.triggeredBy) && schedule.startMs === undefined) {
    refuse(
      "needs a schedule with a start, such as daily('02:00', { start: '2024-01-01' }), to know which interval is the first",
    );
  }
  if (options.triggeredBy?.length === 0 || options.triggeredBy?.some(({ partitionedBy }) => !partitionedBy)) {
    refuse('can be triggered only by tables that are partitioned by time');
  }
  if (!['each', 'together'].includes(options.publish ?? 'each')) {
    refuse("must have 'each' or 'together' as its publish");
  }
  const isLabel = (text: unknown) => typeof text === 'string' && /^\S(.{0,98}\S)?$/.test(text);
  const { owner, tags = [] } = options;
  if (owner !== undefined && !isLabel(owner)) refuse('must have one line of 1 to 100 characters as its owner');
  if (!Array.isArray(tags) || !tags.every(isLabel)) refuse('must have a list of tags, each of 1 to 100 characters');
  if (options.maxActiveRuns !== undefined) requireWhole(`maxActiveRuns of ${name}`, options.maxActiveRuns, 1000);
  if (options.alerts?.onMissedDeadline) milliseconds(options.alerts.onMissedDeadline.after);
}
