import { Column, operand } from '../dataset/column';
import { type DataType, DATE, INT } from '../dataset/data-type';
import { call, columnRef, type Expression } from '../dataset/expression';
import { dayNumber, daysOf, formatDate, formatTimestamp, type Interval, parseTimestamp } from '../dataset/time';
import type { Int } from '../dataset/value-types';
import { DataError } from '../errors';
import type { Partitioning, Table } from './table';
import { canonicalZone, hourPhase } from './time-zone';

/** A partition as its column holds it: the day `20240131` or `'2024-01-31'`, or the timestamp of an hour's start. */
export type Partition = number | string;

/** The partitions of a table that an interval touches. */
export interface Partitions {
  readonly column: string;
  readonly type: 'int' | 'date' | 'timestamp';
  readonly interval: Interval;
}

export function partitionsIn({ name, fields, partitionedBy }: Table, interval: Interval): Partitions {
  const field = fields.find((field) => field.name === partitionedBy?.column);
  if (!field) throw new DataError(`${name} is not partitioned by time, so it has no intervals to read or replace.`);
  const partitions = { column: field.name, type: field.type.kind as Partitions['type'], interval };
  if (partitions.type === 'timestamp' || areWhole(partitions)) return partitions;

  // The same instants, spelt so as to touch both the zone's days and those of UTC: either may have named the partitions.
  const { start, end } = interval;
  return {
    ...partitions,
    interval: { start: inUtc(start) < start ? inUtc(start) : start, end: inUtc(end) > end ? inUtc(end) : end },
  };
}

/** The condition for a table's rows of an interval. Part of a day is picked out by the column that the day derives from. */
export function rowsIn(table: Table, interval: Interval): Expression {
  const partitions = partitionsIn(table, interval);
  if (partitions.type === 'timestamp' || daysOf(interval).whole) return inInterval(partitions);
  const from = table.fields.find(({ name, type }) => name === table.partitionedBy?.from && type.kind === 'timestamp');
  if (!from) {
    throw new DataError(
      `Part of a day cannot be read from ${table.name} unless it says where its day comes from: day('${partitions.column}', { from: 'a timestamp column' }).`,
    );
  }
  return call('and', inInterval(partitions), inInterval({ column: from.name, type: 'timestamp', interval }));
}

export function listPartitions({ type, interval }: Partitions): Partition[] {
  const { first, last } = daysOf(interval);
  if (type !== 'timestamp') {
    return Array.from({ length: last - first + 1 }, (_, i) => (type === 'date' ? formatDate : dayNumber)(first + i));
  }

  const [start = 0n, end = 0n] = [interval.start, interval.end].map(parseTimestamp);
  return Array.from({ length: Math.ceil(Number(end - start) / HOUR_MICROS) }, (_, i) =>
    formatTimestamp(start + BigInt(i * HOUR_MICROS)),
  );
}

/** A test for whether a partition is among them. */
export function among({ type, interval }: Partitions): (partition: Partition) => boolean {
  const { first, last } = daysOf(interval);
  if (type === 'timestamp') {
    const [start, end] = [inUtc(interval.start), inUtc(interval.end)];
    return (partition) => partition >= start && partition < end;
  }
  const [low = 0, high = 0] = [first, last].map<Partition>(type === 'date' ? formatDate : dayNumber);
  return (partition) => partition >= low && partition <= high;
}

/** Whether the interval is made of whole partitions, so that replacing them replaces nothing else. */
export function areWhole({ type, interval }: Partitions): boolean {
  const [start = 0n, end = 0n] = [interval.start, interval.end].map(parseTimestamp);
  return type === 'timestamp' ? Number(end - start) % HOUR_MICROS === 0 : daysOf(interval).whole;
}

export function inInterval(partitions: Partitions): Expression {
  return partitionColumn(partitions).within(partitions.interval).node;
}

export function inAnyOf(partitions: Partitions, values: readonly Partition[]): Expression {
  return partitionColumn(partitions).isIn(values as number[]).node;
}

/** The value of a partition column of this type, given that of the column that it derives from. */
export function derivedPartition(
  { timeZone }: Partitioning,
  time: Expression,
  fromType: DataType,
  type: DataType,
): Expression {
  const cast = (input: Expression, to: DataType): Expression => ({ kind: 'cast', input, type: to, orNull: true });
  const shifted = (name: string, input: Expression, zone: string | undefined) =>
    zone === undefined || fromType.kind === 'date' ? input : call(name, input, operand(zone).node);

  if (type.kind === 'timestamp') {
    // By a fixed offset, since a local time does not say which of a repeated hour's two starts is meant.
    const minutes = hourPhase(timeZone) / 60_000;
    const offset = minutes === 0 ? undefined : `-00:${String(minutes).padStart(2, '0')}`;
    const start = call('date_trunc', operand('hour').node, shifted('from_utc_timestamp', time, offset));
    return shifted('to_utc_timestamp', start, offset);
  }
  const local = shifted('from_utc_timestamp', time, timeZone && canonicalZone(timeZone));
  return type.kind === 'date' ? cast(local, DATE) : cast(call('date_format', local, operand('yyyyMMdd').node), INT);
}

const HOUR_MICROS = 3_600_000_000;

const inUtc = (text: string) => formatTimestamp(parseTimestamp(text) ?? 0n);

function partitionColumn({ column, type }: Partitions): Column<Int> {
  return new Column(columnRef(column), { kind: type });
}
