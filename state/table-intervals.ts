// Questions about a table's intervals. Each reads the table's metadata once, and can then be asked of any number.
import { SECOND } from '../graph/time/duration';
import { covers, type Interval, spanOf } from '../graph/time/interval';
import type { Records } from '../records/records';
import type { SparkPlatform, Table } from '../sparkutils';
import {
  among,
  listPartitions,
  partitionAt,
  type Partitions,
  partitionsIn,
  timeColumnOf,
} from '../sparkutils/tables/partitions';
import type { Pin } from '../sparkutils/tables/version';

export async function currentPin(table: Table, platform: SparkPlatform): Promise<Pin> {
  const name = platform.qualify(table.name);
  return { table: name, version: (await platform.store.describe(platform.engine, name))?.version ?? null };
}

/** A table has an interval if a pipeline has published it, even empty; or if it is over and each partition has rows. */
export async function intervalsIn(
  table: Table,
  platform: SparkPlatform,
  records: Records,
): Promise<(interval: Interval) => boolean> {
  const name = platform.qualify(table.name);
  if (!(await platform.store.describe(platform.engine, name))) return () => false;
  const filled = new Set(await platform.store.partitionsOf(platform.engine, name, table.partitionedBy?.column ?? ''));
  const published = await records.intervals.publishedTo(name);

  const reached = published.reduce((last, { to }) => Math.max(last, to), -Infinity);

  return (interval) => {
    const [span, partitions] = [spanOf(interval), partitionsIn(table, interval)];
    const isUnderWay =
      reached < span.to && (partitions.cut ?? reached > span.from) && endsInside(table, partitions, reached);
    if (span.to <= Date.now() && !isUnderWay && listPartitions(partitions).every((each) => filled.has(each))) {
      return true;
    }
    return covers(
      published.filter(({ from, to }) => from < span.to && to > span.from),
      span,
    );
  };
}

/** Whether a pipeline has got part of the way through one of these partitions, so that its having rows proves nothing. */
function endsInside(table: Table, partitions: Partitions, reached: number): boolean {
  // An interval that was published before its end is recorded up to the clock's time, which is no tick of a schedule.
  if (!timeColumnOf(table) || reached % SECOND !== 0) return false;
  const at = (instant: number) => partitionAt(table, new Date(instant).toISOString());
  return at(reached - 1) === at(reached) && among(partitions)(at(reached));
}

type ChangedSince = (version: string | null, interval: Interval | undefined) => boolean;

/**
 * Whether rows of an interval, or with none of the whole table, have changed since a version. A version that is no
 * longer in the table's past (it was rolled back, dropped, or expired by another tool) proves nothing, so that counts as a change.
 */
export async function changesIn(table: Table, platform: SparkPlatform, records: Records): Promise<ChangedSince> {
  const { engine, store } = platform;
  const name = platform.qualify(table.name);
  if (!(await store.describe(engine, name))) return (version) => version !== null;
  const kept = await store.revisionsOf(engine, name, table.partitionedBy?.column);
  const revisions = [...(await records.revisions.leadingTo(name, kept[0]?.parent ?? null)), ...kept];
  const positions = new Map<string | null, number>([
    [revisions[0]?.parent ?? null, -1],
    ...revisions.map(({ version }, index) => [version, index] as const),
  ]);

  return (version, interval) => {
    const position = positions.get(version);
    if (position === undefined) return true;
    const matters = interval ? among(partitionsIn(table, interval)) : () => true;
    return revisions.slice(position + 1).some(({ changed }) => changed === 'all' || changed.some(matters));
  };
}
