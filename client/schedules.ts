import {
  type Client,
  ScheduleAlreadyRunning,
  type ScheduleDescription,
  ScheduleNotFoundError,
} from '@temporalio/client';
import type { BackfillInput } from '../graph/backfill';
import { LOOK_PREFIX } from '../graph/labels';
import { MINUTE, showDuration } from '../graph/time/duration';
import type { Schedule } from '../graph/time/schedule';
import { type TickSpec, tickSpec } from '../graph/time/tick-spec';
import { ticksAlike, toScheduleSpec } from './schedule-spec';

/** A pipeline, as far as its schedule goes. */
export interface Scheduled {
  readonly name: string;
  readonly schedule: Schedule;
  readonly triggeredBy: readonly string[] | undefined;
}

export interface Target {
  readonly taskQueue: string;
  readonly database: string;
}

export interface ScheduleChange {
  readonly name: string;
  readonly change: 'created' | 'updated' | 'unchanged' | 'deleted' | 'kept';
  readonly detail: string;
}

/** A write by Headrace brings on a look at once. This is for rows that others write. */
const LOOKS: TickSpec = { timeZone: 'UTC', calendars: [], skip: [], intervals: [{ every: 5 * MINUTE, offset: 0 }] };

/** In a schedule's memo it marks the schedule as ours, and its value is the version of how we define one. */
const MARK = 'headraceFormat';

export interface ApplyOptions {
  readonly dryRun?: boolean;
  /** Whether a pipeline that is not among those wanted may be missing only because its file did not load. */
  readonly mayBeBroken?: (name: string) => boolean;
}

/** Makes Temporal's schedules match the code. It never changes whether one is paused. */
export async function applySchedules(
  client: Client,
  wanted: readonly Scheduled[],
  target: Target,
  { dryRun = false, mayBeBroken }: ApplyOptions = {},
): Promise<ScheduleChange[]> {
  const changes: ScheduleChange[] = [];
  for (const scheduled of wanted) {
    changes.push({ name: scheduled.name, ...(await applyOne(client, scheduled, target, dryRun)) });
  }

  for await (const { scheduleId: name, memo } of client.schedule.list()) {
    if (memo?.[MARK] !== 1 || wanted.some((each) => each.name === name)) continue;
    // The list lags behind, and may still show one that is gone.
    const found = await describeSchedule(client, name);
    if (found?.action.taskQueue !== target.taskQueue) continue;
    if (mayBeBroken?.(name)) {
      changes.push({ name, change: 'kept', detail: 'its pipeline may be in a file with an error' });
      continue;
    }
    if (!dryRun) await client.schedule.getHandle(name).delete();
    changes.push({ name, change: 'deleted', detail: 'no pipeline has it any more' });
  }
  return changes;
}

export function describeSchedule(client: Client, name: string): Promise<ScheduleDescription | undefined> {
  return client.schedule
    .getHandle(name)
    .describe()
    .catch((error: unknown) => {
      if (error instanceof ScheduleNotFoundError) return undefined;
      throw error;
    });
}

export function describeTiming({ schedule, triggeredBy }: Scheduled): string {
  const { description, catchUpMs, lookback } = schedule;
  if (triggeredBy) return `when ${triggeredBy.join(' and ')} ${triggeredBy.length === 1 ? 'has' : 'have'} the interval`;
  return `${description}, catching up ${showDuration(catchUpMs)}${lookback > 0 ? `, looking back ${lookback}` : ''}`;
}

async function applyOne(
  client: Client,
  scheduled: Scheduled,
  target: Target,
  dryRun: boolean,
): Promise<Omit<ScheduleChange, 'name'>> {
  const { ticks, startMs, action, policies } = definitionOf(scheduled, target);
  const definition = { spec: toScheduleSpec(ticks, startMs), action, policies };
  const { name, schedule } = scheduled;
  const { words } = action.memo;

  const found = await describeSchedule(client, name);
  if (!found) {
    const created = { ...definition, scheduleId: name, memo: { [MARK]: 1 }, state: { paused: schedule.paused } };
    try {
      if (!dryRun) await client.schedule.create(created);
    } catch (error) {
      if (error instanceof ScheduleAlreadyRunning) return applyOne(client, scheduled, target, dryRun);
      throw error;
    }
    return { change: 'created', detail: `${words}${schedule.paused ? ' (paused)' : ''}` };
  }
  if (Number(found.memo?.[MARK] ?? 1) > 1) {
    throw new Error(`The schedule ${name} is from a newer Headrace. Upgrade to change it.`);
  }

  const has = (actual: object, expected: object) =>
    Object.entries(expected).every(([key, value]) => JSON.stringify(actual[key as never]) === JSON.stringify(value));
  if (ticksAlike(found.spec, ticks, startMs) && has(found.action, action) && has(found.policies, policies)) {
    return { change: 'unchanged', detail: words };
  }

  if (!dryRun) await client.schedule.getHandle(name).update(({ state }) => ({ ...definition, state }));
  const before = found.action.memo?.words;
  return {
    change: 'updated',
    detail:
      typeof before === 'string' && before !== words
        ? `${words}; it was ${before}`
        : `${words}; it had been changed outside the code`,
  };
}

function definitionOf(scheduled: Scheduled, { taskQueue, database }: Target) {
  const { name, schedule, triggeredBy } = scheduled;
  const common = {
    type: 'startWorkflow',
    taskQueue,
    memo: { words: `${describeTiming(scheduled)}, in the database ${database}` },
  } as const;
  if (triggeredBy) {
    const look: BackfillInput = { pipeline: name, database, onlyReady: true };
    // A nudge during a look brings on exactly one more, so nothing that arrives meanwhile is missed.
    const policies = { overlap: 'BUFFER_ONE', catchupWindow: 10 * MINUTE } as const;
    return {
      ticks: LOOKS,
      startMs: undefined,
      policies,
      action: { ...common, workflowType: 'backfill', workflowId: `${LOOK_PREFIX}${name}`, args: [look] },
    };
  }
  const { grid, startMs, catchUpMs } = schedule;
  return {
    ticks: tickSpec(grid),
    // The first tick is the one after the first interval has closed.
    startMs: startMs === undefined ? undefined : grid.next(startMs),
    // Temporal's default, to skip a tick while a run is open, would drop intervals.
    policies: { overlap: 'BUFFER_ALL', catchupWindow: catchUpMs } as const,
    action: { ...common, workflowType: name, workflowId: name, args: [{ database }] },
  };
}
