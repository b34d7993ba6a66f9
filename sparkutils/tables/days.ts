import { Column } from '../dataset/column';
import { columnRef, type Expression } from '../dataset/expression';
import { dayNumber, daysOf, formatDate, type Interval } from '../dataset/time';
import type { Int } from '../dataset/value-types';
import { DataError } from '../errors';
import type { Table } from './table';

/** A day as its partition column holds it: `20240131`, or `'2024-01-31'`. */
export type DayValue = number | string;

/** Some days of a table that is partitioned by day. */
export interface Days {
  readonly column: string;
  readonly type: 'int' | 'date';
  readonly interval: Interval;
}

export function daysIn({ name, fields, partitionedBy }: Table, interval: Interval): Days {
  const field = fields.find((field) => field.name === partitionedBy?.column);
  if (!field) throw new DataError(`${name} is not partitioned by day, so it has no days to read or replace.`);
  return { column: field.name, type: field.type.kind === 'date' ? 'date' : 'int', interval };
}

export function listDays({ type, interval }: Days): DayValue[] {
  const { first, last } = daysOf(interval);
  return Array.from({ length: last - first + 1 }, (_, i) => (type === 'date' ? formatDate : dayNumber)(first + i));
}

export function onDays(days: Days): Expression {
  return dayColumn(days).within(days.interval).node;
}

export function onAnyOf(days: Days, values: readonly DayValue[]): Expression {
  return dayColumn(days).isIn(values as number[]).node;
}

function dayColumn({ column, type }: Days): Column<Int> {
  return new Column(columnRef(column), { kind: type });
}
