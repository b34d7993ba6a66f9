import type { Client } from '@temporalio/client';
import { applySchedules, describeSchedule, describeTiming, type Scheduled } from '../../client/schedules';
import { findPipeline } from '../../dag/pipeline';
import { TASK_QUEUE } from '../../graph/run-plan';
import { alignColumns } from '../../sparkutils/dataset/text-table';
import type { Context } from '../context';
import { withTemporal } from '../servers';
import { UsageError } from '../usage-error';

export async function apply(context: Context, { dryRun = false }): Promise<void> {
  const lines = await withTemporal(context, (client) => applyAll(context, client, { dryRun }));
  await context.terminal.print(lines.join('\n') || 'No pipeline has a schedule.');
}

/** A line for each schedule, saying what was done to it. */
export async function applyAll(
  context: Context,
  client: Client,
  options: { dryRun?: boolean } = {},
): Promise<string[]> {
  const pipelines = await context.pipelines();
  const mayBeBroken = (name: string) => context.failures.length > 0 && !pipelines.some((each) => each.name === name);
  const changes = await applySchedules(
    client,
    await scheduledIn(context),
    { taskQueue: TASK_QUEUE, database: context.settings.database },
    { ...options, mayBeBroken },
  );
  return changes.map(
    ({ name, change, detail }) =>
      `${name}: ${options.dryRun && change !== 'unchanged' ? 'would be ' : ''}${change}: ${detail}`,
  );
}

export async function list(context: Context, { json = false }): Promise<void> {
  const scheduled = await scheduledIn(context);
  const rows = await withTemporal(context, (client) =>
    Promise.all(
      scheduled.map(async (each) => {
        const found = await describeSchedule(client, each.name);
        const state = !found ? 'not applied' : found.state.paused ? 'paused' : 'active';
        const time = (at: Date | undefined) => (at && !each.triggeredBy ? `${at.toISOString().slice(0, 19)}Z` : null);
        const next = state === 'active' ? time(found?.info.nextActionTimes[0]) : null;
        return {
          pipeline: each.name,
          schedule: describeTiming(each),
          state,
          next,
          last: time(found?.info.recentActions.at(-1)?.scheduledAt),
        };
      }),
    ),
  );
  const table = () =>
    alignColumns([
      ['pipeline', 'schedule', 'state', 'next tick', 'last tick'],
      ...rows.map((row) => Object.values(row).map((cell) => cell ?? '')),
    ]);
  await context.terminal.print(json ? JSON.stringify(rows, null, 2) : table().join('\n'));
}

export async function setPaused(context: Context, name: string, action: 'pause' | 'resume'): Promise<void> {
  const { options } = findPipeline(await context.pipelines(), name);
  if (!options.schedule) throw new UsageError(`${name} has no schedule.`);
  await withTemporal(context, async (client) => {
    if (!(await describeSchedule(client, name))) {
      throw new Error(`The schedule of ${name} does not exist yet. Create it: headrace schedule apply`);
    }
    const handle = client.schedule.getHandle(name);
    await (action === 'pause' ? handle.pause('headrace schedule pause') : handle.unpause('headrace schedule resume'));
  });
  const missed = options.triggeredBy
    ? ''
    : ` Ticks during a pause are not made up; for those: headrace backfill ${name} --start <day> --only-missing`;
  context.terminal.say(action === 'pause' ? `Paused ${name}.` : `Resumed ${name}.${missed}`);
}

async function scheduledIn({ pipelines }: Context): Promise<Scheduled[]> {
  return (await pipelines()).flatMap(({ name, options: { schedule, triggeredBy } }) =>
    schedule ? { name, schedule, triggeredBy: triggeredBy?.map((table) => table.name) } : [],
  );
}
