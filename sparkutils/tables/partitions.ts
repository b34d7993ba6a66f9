import { Column, operand } from '../dataset/column';
import { DataError } from '../errors';
import { type DataType, DATE, type Field, INT } from '../plan/data-type';
import { call, columnRef, type Expression } from '../plan/expression';
import {
  DAY_MS,
  dayNumber,
  daysOf,
  formatDate,
  formatTimestamp,
  HOUR_MS,
  type Interval,
  parseDate,
  parseTimestamp,
} from '../plan/time';
import {
  canonicalZone,
  HOUR_MICROS,
  hourPhase,
  localDay,
  midnightAt,
  offsetAt,
  sinceHour,
  startsDay,
} from '../plan/time-zone';
import type { Int } from '../plan/value-types';
import type { Partitioning, Table } from './table';

/** A partition as its column holds it: the day `20240131` or `'2024-01-31'`, or the timestamp of an hour's start. */
export type Partition = number | string;

/** The partitions of a table that an interval touches. */
export interface Partitions {
  readonly column: string;
  readonly type: 'int' | 'date' | 'timestamp';
  /** What `within` takes to pick them out. Days are the dates as they are spelt here. */
  readonly interval: Interval;
  /** The interval that was asked for, if it is not made of whole partitions. */
  readonly cut?: Interval;
  /** How long after each hour of UTC the table's hours start, unless they start with the interval. */
  readonly phaseMs?: number;
}

export function partitionsIn({ name, fields, partitionedBy }: Table, interval: Interval): Partitions {
  const field = fields.find((field) => field.name === partitionedBy?.column);
  if (!field || !partitionedBy) {
    throw new DataError(`${name} is not partitioned by time, so it has no intervals to read or replace.`);
  }
  const type = field.type.kind as Partitions['type'];
  const touched = type === 'timestamp' ? hoursTouched(partitionedBy, interval) : daysTouched(partitionedBy, interval);
  return { column: field.name, type, ...touched };
}

type Touched = Omit<Partitions, 'column' | 'type'>;

function daysTouched({ timeZone: zone }: Partitioning, interval: Interval): Touched {
  const [from, to] = microsOf(interval);
  if (zone === undefined) {
    if (daysOf(interval).whole) return { interval };
    // The same instants, spelt so as to touch both the zone's days and those of UTC: either may have named the partitions.
    const { start, end } = interval;
    const widest = { start: inUtc(start) < start ? inUtc(start) : start, end: inUtc(end) > end ? inUtc(end) : end };
    return { interval: widest, cut: interval };
  }

  const [first, last] = [msOf(from), msOf(to - 1n)];
  if ([from, to].every((at) => at % 1000n === 0n && startsDay(zone, msOf(at)))) {
    const [start, end] = [midnightAt(localDay(zone, first), first), midnightAt(localDay(zone, last) + 1, last + 1)];
    return { interval: { start, end } };
  }
  // A clock that is set back over midnight returns to the day before for up to an hour.
  const lowest = first + Math.min(offsetAt(zone, first), offsetAt(zone, first + HOUR_MS));
  const highest = last + Math.max(offsetAt(zone, last), offsetAt(zone, last - HOUR_MS));
  const [start, end] = [formatDate(Math.floor(lowest / DAY_MS)), formatDate(Math.floor(highest / DAY_MS) + 1)];
  return { interval: { start, end }, cut: interval };
}

function hoursTouched({ from: source, timeZone: zone }: Partitioning, interval: Interval): Touched {
  const [from, to] = microsOf(interval);
  const phaseMs = hourPhase(zone);
  const cutFrom = (start: bigint) => ({
    interval: { start: formatTimestamp(start), end: interval.end },
    cut: interval,
    phaseMs,
  });
  if (zone !== undefined) {
    const past = (at: bigint) => sinceHour(at, phaseMs);
    return past(from) === 0n && past(to) === 0n ? { interval } : cutFrom(from - past(from));
  }
  // With nothing to cut by, the table's hours may yet start when the interval does. `requirePlaced` tells.
  if ((to - from) % HOUR_MICROS === 0n && (source === undefined || isOnTheHour(interval))) return { interval };
  // Nothing says when its hours start, so any that starts less than an hour earlier can have rows of the interval.
  return cutFrom(from - HOUR_MICROS + 1n);
}

/** Whether the clock of the interval's own zone shows a full hour at its start. */
export const isOnTheHour = ({ start }: Interval) => /^.{10}([T ]\d\d:00(:00(\.0+)?)?(Z|[+-].*)?)?$/.test(start);

/** The timestamp column that a table's partitions derive from. */
export function timeColumnOf({ fields, partitionedBy }: Table): Field | undefined {
  return fields.find(({ name, type }) => name === partitionedBy?.from && type.kind === 'timestamp');
}

/** The condition that picks a cut interval's rows out of its partitions. It refuses a table that has nothing to cut by. */
export function inCut(table: Table, cut: Interval, use: 'read' | 'replace'): Expression {
  const from = timeColumnOf(table);
  if (from) return inInterval({ column: from.name, type: 'timestamp', interval: cut });

  const { by = 'day', column, timeZone } = table.partitionedBy ?? {};
  const [one, zone] = [by === 'day' ? 'a day' : 'an hour', timeZone === undefined ? '' : ` of ${timeZone}`];
  const declaration = `${by}('${column}', { from: 'a timestamp column' })`;
  throw new DataError(
    use === 'read'
      ? `Part of ${one}${zone} cannot be read from ${table.name} unless it says where its ${by} comes from: ${declaration}.`
      : `${table.name} is replaced by whole ${by}s${zone}, and ${cut.start} to ${cut.end} is not made of those. Use intervals that are, or say where its ${by} comes from: ${declaration}.`,
  );
}

/** The condition for a table's rows of an interval. */
export function rowsIn(table: Table, interval: Interval): Expression {
  const partitions = partitionsIn(table, interval);
  const whole = inInterval(partitions);
  return partitions.cut ? call('and', whole, inCut(table, partitions.cut, 'read')) : whole;
}

export function listPartitions({ type, interval, phaseMs }: Partitions): Partition[] {
  const { first, last } = daysOf(interval);
  if (type !== 'timestamp') {
    return Array.from({ length: last - first + 1 }, (_, i) => (type === 'date' ? formatDate : dayNumber)(first + i));
  }

  const [from, to] = microsOf(interval);
  const start = phaseMs === undefined ? from : from + sinceHour(-from, -phaseMs);
  return Array.from({ length: Math.ceil(Number(to - start) / Number(HOUR_MICROS)) }, (_, i) =>
    formatTimestamp(start + BigInt(i) * HOUR_MICROS),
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

/** The same for one time or date, without Spark. */
export function partitionAt({ fields, partitionedBy }: Table, time: string): Partition {
  const [micros, zone] = [parseTimestamp(time) ?? 0n, partitionedBy?.timeZone];
  const kind = fields.find(({ name }) => name === partitionedBy?.column)?.type.kind;
  if (kind === 'timestamp') return formatTimestamp(micros - sinceHour(micros, hourPhase(zone)));
  const day = parseDate(time) ?? localDay(zone ?? 'UTC', msOf(micros));
  return kind === 'date' ? formatDate(day) : dayNumber(day);
}

function microsOf(interval: Interval): [bigint, bigint] {
  // It refuses what is no interval.
  daysOf(interval);
  return [parseTimestamp(interval.start) ?? 0n, parseTimestamp(interval.end) ?? 0n];
}

const msOf = (micros: bigint) => Number(micros / 1000n) - (micros % 1000n < 0n ? 1 : 0);

export const inUtc = (text: string) => formatTimestamp(parseTimestamp(text) ?? 0n);

function partitionColumn({ column, type }: Partitions): Column<Int> {
  return new Column(columnRef(column), { kind: type });
}
