import { z } from 'zod';
import type { Interval } from '../sparkutils';
import type { NamedInterval } from '../sparkutils/quality/rule';
import { databaseIn, ENVIRONMENT_NAME, ENVIRONMENT_RULE } from '../sparkutils/tables/environment-name';
import { InvalidRunError } from './errors';
import type { Span } from './time/interval';
import type { Schedule } from './time/schedule';

export const moment = z.union([z.string(), z.number()], 'must be a date such as "2024-01-31"');

/** What a run and a backfill both take. */
export const sharedInput = {
  start: moment.optional(),
  end: moment.optional(),
  params: z.record(z.string(), z.unknown(), 'must be an object').optional(),
  database: z
    .string('must be text')
    .regex(/^\w{1,128}$/, 'must be 1 to 128 letters, digits or underscores')
    .optional(),
  env: z.string('must be text').regex(ENVIRONMENT_NAME, ENVIRONMENT_RULE).optional(),
  conf: z
    .record(
      z.string(),
      z.union([z.string(), z.number(), z.boolean()]).transform(String),
      'must map Spark options to values',
    )
    .optional(),
};

export const runInput = z.strictObject(
  { date: moment.optional(), ...sharedInput },
  'must be an object with date, or start and end, and perhaps params, database, env and conf',
);

const marking = z.strictObject(
  {
    steps: z.array(z.string("must be a step's name"), "must be a list of steps' names").min(1, 'must name a step'),
    by: z.string('must say who marks them'),
    reason: z.string('must say why'),
    result: z.unknown().optional(),
  },
  'must be an object with steps, by, reason and perhaps result',
);

const rerunInput = z.strictObject(
  {
    rerunOf: z.string("must be a run's id"),
    from: z.string("must be a step's name").optional(),
    mark: marking.optional(),
  },
  'of a rerun has only rerunOf, from and mark',
);

/** What a pipeline's workflow is started with. */
export type RunInput = z.input<typeof runInput>;

/** Or this, to run again what an earlier run did not finish. */
export type RerunInput = z.input<typeof rerunInput>;

/** All that decides what a run does. */
export interface Run {
  readonly pipeline: string;
  readonly interval: Interval | null;
  readonly intervalName: string | null;
  /** As they were given, before the pipeline's defaults. */
  readonly params: Readonly<Record<string, unknown>>;
  /** In an environment, that environment's. */
  readonly database: string;
  readonly conf: Readonly<Record<string, string>>;
  /** Of a batch of a backfill: its intervals. */
  readonly batch?: readonly NamedInterval[];
}

export interface RunOrigin {
  readonly pipeline: {
    readonly name: string;
    readonly schedule: Schedule;
    readonly options?: { readonly defaultsToNow?: boolean };
  };
  /** The nominal time of the schedule's tick, if one started the run. */
  readonly tick?: string | undefined;
  readonly defaultDatabase: string;
}

/** Turns a workflow's input, whoever wrote it, into a run. Its parameters are the pipeline's to check. */
export function readRunInput(input: unknown, { pipeline, tick, defaultDatabase }: RunOrigin): Run {
  const given = parseInput(runInput, input);
  const { params = {}, database = defaultDatabase, env, conf = {} } = given;
  const fallback = pipeline.options?.defaultsToNow ? underWay(pipeline.schedule) : undefined;
  return {
    pipeline: pipeline.name,
    ...describeSpan(pipeline.schedule, spanIn(given, pipeline.schedule, tick) ?? fallback),
    params,
    database: databaseIn(env, database),
    conf,
  };
}

export function readRerunInput(input: unknown): RerunInput | undefined {
  return typeof input === 'object' && input !== null && 'rerunOf' in input ? parseInput(rerunInput, input) : undefined;
}

function underWay({ grid }: Schedule): Span {
  const from = grid.closedBy(Date.now()).to;
  return { from, to: grid.next(from) };
}

function describeSpan({ grid }: Schedule, span: Span | undefined): Pick<Run, 'interval' | 'intervalName'> {
  return span
    ? { interval: grid.intervalOf(span), intervalName: grid.nameOf(span) }
    : { interval: null, intervalName: null };
}

export function parseInput<S extends z.ZodType>(schema: S, input: unknown): z.output<S> {
  const parsed = schema.safeParse(input ?? {});
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  const subject = issue?.path.length ? `"${issue.path.join('.')}" in the input` : 'The input';
  const unexpected = issue?.code === 'unrecognized_keys' ? `, not "${issue.keys.join('", "')}"` : '';
  throw new InvalidRunError(`${subject} ${issue?.message}${unexpected}.`);
}

/** Refuses a span that starts before the schedule does, or that holds too many intervals. */
export function requireAllowed({ grid, startMs = -Infinity }: Schedule, span: Span): Span[] {
  if (span.from >= startMs) return grid.split(span);
  const [first, given] = [startMs, span.from].map((from) => grid.nameOf({ from, to: grid.next(from) }));
  throw new InvalidRunError(`The schedule starts with ${first}, and ${given} is before that.`);
}

function spanIn({ date, start, end }: RunInput, schedule: Schedule, tick: string | undefined): Span | undefined {
  if (date !== undefined && (start !== undefined || end !== undefined)) {
    throw new InvalidRunError('Give a date, or a start and an end, but not both.');
  }
  if ((start === undefined) !== (end === undefined)) {
    throw new InvalidRunError('A range needs both a start and an end.');
  }
  const [first, last] = [date ?? start, date ?? end];

  const { grid, lookback, startMs } = schedule;
  let span: Span;
  if (first !== undefined && last !== undefined) {
    span = grid.spanOf(first, last);
  } else if (tick === undefined) {
    return undefined;
  } else {
    span = grid.lookBack(grid.closedBy(Date.parse(tick)), lookback, startMs);
  }
  requireAllowed(schedule, span);
  return span;
}
