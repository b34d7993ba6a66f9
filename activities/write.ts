import { modeOf, type WriteStep } from '../dag/steps';
import { MINUTE } from '../graph/time/duration';
import { spanOf } from '../graph/time/interval';
import type { Records } from '../records/records';
import type { SparkPlatform } from '../sparkutils';
import type { StagedWrite, Version } from '../sparkutils/tables/store';
import { stagedRows, stageWrite } from '../sparkutils/tables/staging';
import type { StageOutcome } from './messages';
import type { Rebuild } from './rebuild';
import { checksUpstream, settleChecks } from './step-checks';

/** Runs the whole plan as one query into a staged write, and settles every check that the write must wait for. */
export async function stage(step: WriteStep, rebuild: Rebuild, platform: SparkPlatform): Promise<StageOutcome> {
  const planned = rebuild.rows(step.input);
  const staged = await stageWrite(platform, planned, step.table, modeOf(step));
  const written = stagedRows(platform, step.table, staged);

  // Reading back what was staged is far cheaper than computing it again.
  const upstream = checksUpstream(rebuild).map((each) => (each.rows === planned ? { ...each, rows: written } : each));
  const own = { step: step.name, checks: step.checks, rows: written, subject: { name: staged.table } };
  return { staged, checks: await settleChecks([...upstream, own]) };
}

/** Publishes under the table's lease. The signal can end the wait for the lease, but not a commit under way. */
export function publish(
  staged: StagedWrite,
  platform: SparkPlatform,
  records: Records,
  signal: AbortSignal | undefined,
): Promise<Version | null> {
  const { table, change } = staged;
  return records.leases.hold(`table ${table}`, { signal }, async (lost) => {
    if (change.kind === 'replace-table') await records.intervals.forgetPublished(table);
    const version = await platform.store.publish(platform.with({ signal: lost }).engine, staged);
    if (change.kind === 'replace-interval') {
      // What is still to come cannot have been published. The minute allows for a clock that is behind Temporal's.
      const { from, to } = spanOf(change.interval);
      await records.intervals.notePublished(table, { from, to: Math.min(to, Date.now() + MINUTE) });
    }
    return version;
  });
}

/** Before a write makes a table anew: what is on record is of one that has been dropped. Says whether it exists. */
export async function forgetIfDropped(
  table: string,
  { store, engine }: SparkPlatform,
  records: Records,
): Promise<boolean> {
  if (await store.describe(engine, table)) return true;
  await Promise.all([records.intervals.forgetPublished(table), records.loads.forget(table)]);
  return false;
}
