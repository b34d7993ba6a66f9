import { z } from 'zod';
import { dayBefore, days, type Interval } from './interval';
import { InvalidRunError } from './invalid-run';
import type { Run } from './run-plan';

const day = z.union([z.string(), z.number()], 'must be a date such as "2024-01-31"');

const runInput = z.strictObject(
  {
    date: day.optional(),
    start: day.optional(),
    end: day.optional(),
    params: z.record(z.string(), z.unknown(), 'must be an object').optional(),
    database: z
      .string('must be text')
      .regex(/^\w{1,128}$/, 'must be 1 to 128 letters, digits or underscores')
      .optional(),
    conf: z
      .record(
        z.string(),
        z.union([z.string(), z.number(), z.boolean()]).transform(String),
        'must map Spark options to values',
      )
      .optional(),
  },
  'must be an object with date, or start and end, and perhaps params, database and conf',
);

/** What a pipeline's workflow is started with. */
export type RunInput = z.input<typeof runInput>;

export interface RunOrigin {
  readonly pipeline: string;
  /** The nominal time of the schedule's tick, if one started the run. */
  readonly tick?: string | undefined;
  readonly defaultDatabase: string;
}

/** Turns a workflow's input, whoever wrote it, into a run. Its parameters are the pipeline's to check. */
export function readRunInput(input: unknown, { pipeline, tick, defaultDatabase }: RunOrigin): Run {
  const parsed = runInput.safeParse(input ?? {});
  if (!parsed.success) {
    const [issue] = parsed.error.issues;
    const subject = issue?.path.length ? `"${issue.path.join('.')}" in the input` : 'The input';
    const stranger = issue?.code === 'unrecognized_keys' ? `, not "${issue.keys.join('", "')}"` : '';
    throw new InvalidRunError(`${subject} ${issue?.message}${stranger}.`);
  }
  const { params = {}, database = defaultDatabase, conf = {} } = parsed.data;
  return { pipeline, interval: intervalOf(parsed.data, tick), params, database, conf };
}

function intervalOf({ date, start, end }: RunInput, tick: string | undefined): Interval | null {
  if (date !== undefined) {
    if (start === undefined && end === undefined) return days(date);
    throw new InvalidRunError('Give a date, or a start and an end, but not both.');
  }
  if (start !== undefined && end !== undefined) return days(start, end);
  if (start !== undefined || end !== undefined) throw new InvalidRunError('A range needs both a start and an end.');
  return tick === undefined ? null : dayBefore(tick);
}
