// The dimensions that keep no history.
import {
  boolean,
  type Column,
  date,
  fn,
  type Int,
  int,
  type LocalDate,
  string,
  type Table,
  table,
  type Timestamp,
  timestamp,
} from 'headrace';
import type { Part, Satellite } from 'headrace/vault';
import { refBranch, refProduct } from './model';

const [FIRST_DAY, LAST_DAY] = ['1900-01-01', '2099-12-31'];
export const UNKNOWN_DATE = 0;

/** YYYYMMDD in UTC, or the unknown member's key for a day that the calendar lacks. */
export function dateKey(time: Column<LocalDate | Timestamp | null>): Column<Int> {
  const day = time.cast(date());
  return fn.when(day.between(FIRST_DAY, LAST_DAY), fn.date_format(day, 'yyyyMMdd').cast(int())).orElse(UNKNOWN_DATE);
}

const dates = table('dim_date', {
  columns: {
    date_key: int(),
    full_date: date().nullable(),
    year: int().nullable(),
    quarter: int().nullable(),
    month: int().nullable(),
    month_name: string().nullable(),
    day_of_month: int().nullable(),
    day_name: string().nullable(),
    is_weekend: boolean().nullable(),
    load_timestamp: timestamp(),
  },
});

export const dimDate: Part = {
  table: dates,
  sources: [],
  addTo: ({ dag, rebuild }) =>
    dag.update(
      dates.name,
      {},
      dates,
      (_, { rows, latest }) => {
        if (latest !== null && !rebuild) return undefined;
        const first = fn.lit(FIRST_DAY, date());
        return rows
          .agg(() => ({ rows: fn.count() }))
          .select(() => ({ offset: fn.sequence(-1, fn.datediff(fn.lit(LAST_DAY, date()), first)) }))
          .explode('offset')
          .select(({ offset }) => ({ full_date: fn.when(offset.gte(0), fn.date_add(first, offset)) }))
          .withColumns(({ full_date: day }) => ({
            date_key: dateKey(day),
            year: fn.year(day),
            quarter: fn.quarter(day),
            month: fn.month(day),
            month_name: fn.date_format(day, 'MMMM'),
            day_of_month: fn.day(day),
            day_name: fn.date_format(day, 'EEEE'),
            is_weekend: fn.dayofweek(day).isIn([1, 7]),
            load_timestamp: fn.current_timestamp(),
          }));
      },
      { latest: 'load_timestamp' },
    ),
};

function asItIsNow(name: string, reference: Satellite): Part {
  const dimension: Table = reference.source.named(name);
  return {
    table: dimension,
    sources: reference.sources,
    addTo: (load) => load.dag.update(name, load.rowsOf(reference.table), dimension, (rows) => reference.current(rows)),
  };
}

export const dimProduct = asItIsNow('dim_product', refProduct);
export const dimBranch = asItIsNow('dim_branch', refBranch);
