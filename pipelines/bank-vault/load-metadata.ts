import { type DatasetRef, fn, long, type RowOf, string, type Table, table, timestamp } from 'headrace';
import type { VaultLoad } from 'headrace/vault';

export const loadMetadata = table('load_metadata', {
  columns: {
    run_id: string(),
    table_name: string(),
    rows_inserted: long(),
    total_rows: long(),
    load_timestamp: timestamp(),
    record_source: string(),
  },
  insertOnly: true,
  storage: { byDaysOf: 'load_timestamp' },
});

type Loaded = Pick<RowOf<typeof loadMetadata>, 'run_id' | 'load_timestamp' | 'record_source'>;

/** A row for each load that added to a table. It goes by the tables themselves, so a run that failed leaves no gap. */
export function logLoads(load: VaultLoad, tables: readonly Table<Loaded>[]): void {
  const inputs = Object.fromEntries(tables.map((each): [string, DatasetRef<Loaded>] => [each.name, load.rowsOf(each)]));
  load.dag.update(loadMetadata.name, inputs, loadMetadata, (given, logged) =>
    Object.entries(given)
      .map(([name, rows]) =>
        rows.select('run_id', 'load_timestamp', 'record_source', () => ({ table_name: fn.lit(name) })),
      )
      .reduce((all, next) => all.union(next))
      .groupBy('table_name', 'load_timestamp', 'run_id', 'record_source')
      .agg(() => ({ rows_inserted: fn.count() }))
      .withColumns((l) => ({
        total_rows: fn
          .sum(l.rows_inserted)
          .over({ partitionBy: [l.table_name], orderBy: [l.load_timestamp] })
          .orElse(0),
      }))
      .join(logged.rows, ['table_name', 'load_timestamp'], 'anti'),
  );
}
