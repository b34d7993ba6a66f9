// A run's interval in a table of PostgreSQL, which has no partitions to go by.
import { concat, refusing, text, tryCast } from '../../convert/sql';
import type { Column } from '../../dataset/column';
import { columnOf, type Relation } from '../../dataset/relation';
import { DataError } from '../../errors';
import { holdsMonths, showType, STRING } from '../../plan/data-type';
import { call, TRUE } from '../../plan/expression';
import type { Plan } from '../../plan/plan';
import { dayNumber, daysOf, formatDate, type Interval, monthNumber, startOfMonth, wallClockOf } from '../../plan/time';
import type { Timestamp } from '../../plan/value-types';
import { quoteLiteral } from '../../sources/postgres/session';

/** As SQL: the first value that the rows' column has in the interval, and the first after it. */
export function boundsIn(rows: Relation, name: string, interval: Interval): string[] {
  const { type } = columnOf(rows, name);
  const { start, end } = interval;
  if (type.kind === 'timestamp') return [start, end].map((time) => `timestamptz ${quoteLiteral(time)}`);
  if (type.kind === 'timestamp_ntz') return [start, end].map((time) => `timestamp ${quoteLiteral(wallClockOf(time))}`);
  if (type.kind !== 'date' && type.kind !== 'int') {
    throw new DataError(
      `To replace an interval, "${name}" must be a time, a date or a YYYYMMDD int, not ${showType(type)}.`,
    );
  }
  const { first, last, whole } = daysOf(interval);
  const [days, isMonth] = [[first, last + 1], holdsMonths(type)];
  if (!whole || (isMonth && days.some((day) => startOfMonth(day) !== day))) {
    throw new DataError(
      `"${name}" holds whole ${isMonth ? 'months' : 'days'}, and ${start} to ${end} is not made of those. Replace the interval by a timestamp column.`,
    );
  }
  return days.map((day) =>
    type.kind === 'date' ? `date '${formatDate(day)}'` : `${(isMonth ? monthNumber : dayNumber)(day)}`,
  );
}

/** The same rows, but an error at the first that lies outside the interval: no later run would replace that one. */
export function onlyWithin(rows: Relation, name: string, interval: Interval): Plan {
  const column = columnOf(rows, name) as Column<Timestamp>;
  const value = call('coalesce', tryCast(column.node, STRING), text('null'));
  const problem = concat(
    `A row lies outside the interval being replaced, ${interval.start} to ${interval.end}: "${name}" is `,
    value,
    '.',
  );
  return refusing(rows.plan, problem, call('not', call('<=>', column.within(interval).node, TRUE)));
}
