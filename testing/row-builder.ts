import type { Dataset, RowInput, Table } from '../sparkutils';
import type { AnyRow } from '../sparkutils/plan/value-types';
import { toRow, toValue } from '../sparkutils/plan/values';
import { partitionAt } from '../sparkutils/tables/partitions';
import { testPlatform } from './connections';

export interface RowBuilder<R> {
  /** A dataset with a row for each argument. */
  (...rows: Partial<RowInput<R>>[]): Dataset<R>;
  /** One row as a plain object, for `toHaveRows` or for `given`. */
  readonly row: (columns?: Partial<RowInput<R>>) => R;
}

/**
 * Builds rows from just the columns that a test is about. The rest come from the defaults; failing that, a nullable
 * column is null, and the partition column is the day of the column that it derives from.
 *
 * @example
 * const purchaseRows = rowBuilder(purchases, { transaction_id: 't1', purchase_timestamp: '2024-01-01T10:00:00Z' });
 * const given = purchaseRows({ purchase_amount: 5 }, { is_refunded: true });
 */
export function rowBuilder<R extends object>(
  table: Table<R>,
  defaults: NoInfer<Partial<RowInput<R>>> = {},
): RowBuilder<R> {
  const row = (columns: object = {}): R => {
    const values: AnyRow = { ...defaults, ...columns };
    const { column = '', from } = table.partitionedBy ?? {};
    const source = table.fields.find((field) => field.name === from);
    if (source && values[column] === undefined) {
      values[column] = partitionAt(table, toValue(values[source.name], source, `"${source.name}"`) as string);
    }
    return toRow(values, table.fields, `A row of ${table.name}`) as R;
  };
  const dataset = (...rows: object[]) => testPlatform().createDataset(table.columns, rows.map(row) as never[]);
  return Object.assign(dataset, { row });
}
