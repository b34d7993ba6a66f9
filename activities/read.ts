import type { ReadStep } from '../dag/steps';
import { DataError, type SparkPlatform } from '../sparkutils';
import { pinTable, readVersion } from '../sparkutils/tables/read';
import type { StepOutcome } from './messages';
import { settleChecks } from './step-checks';

/** Pins and checks each table. Counting costs little: Iceberg answers for whole partitions from its metadata. */
export async function read(step: ReadStep, platform: SparkPlatform): Promise<StepOutcome> {
  const pinning = [...step.tables].map(async ([key, { table, interval }]) => {
    const version = await pinTable(platform, table, { interval });
    return {
      key,
      table: platform.qualify(table.name),
      version,
      rows: readVersion(platform, table, version, { interval }),
    };
  });
  // Every table that is missing or wrong is named at once, and not one in each run.
  const problems = (await Promise.allSettled(pinning)).flatMap((pin): unknown[] =>
    pin.status === 'rejected' ? [pin.reason] : [],
  );
  if (problems.length > 1 && problems.every((problem) => problem instanceof DataError)) {
    throw new DataError(problems.map(({ message }) => message).join('\n'));
  }
  const pinned = await Promise.all(pinning);
  if (pinned.some((a) => pinned.some((b) => a.table === b.table && a.version !== b.version))) {
    throw new Error('A table that this step reads twice was written in between.');
  }

  const [counted, checks] = await Promise.all([
    Promise.all(
      pinned.map(async ({ table, version, rows }) => ({ table, rows: await rows.count(), snapshot: version })),
    ),
    settleChecks(
      pinned.map(({ key, table, rows }) => ({
        step: step.name,
        checks: step.checks.get(key) ?? [],
        rows,
        subject: { name: table, stored: true },
      })),
    ),
  ]);
  return {
    handoff: { step: step.name, pins: pinned.map(({ table, version }) => ({ table, version })) },
    read: counted,
    checks,
  };
}
