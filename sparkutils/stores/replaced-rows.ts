import { Column, operand } from '../dataset/column';
import { quoteName, STRING } from '../plan/data-type';
import { columnRef, type Expression } from '../plan/expression';
import { inInterval } from '../tables/partitions';
import type { Change } from '../tables/store';

/** The condition for the rows that a replacement removes. */
export function replacedBy(change: Change): Expression {
  if (change.kind === 'replace-interval') return inInterval(change);
  if (change.kind === 'replace-partitions') {
    return new Column<string>(columnRef(change.column), STRING).isIn(change.values).node;
  }
  return operand(change.kind === 'replace-table').node;
}

/** The same for a merge, in SQL, between the tables `old` and `new`. */
export function sameKeys(keys: readonly string[]): string {
  return keys.map((key) => `old.${quoteName(key)} <=> new.${quoteName(key)}`).join(' AND ');
}

/** `rows` and `deleted` are SQL for tables with the same columns. */
export function mergeInto(table: string, keys: readonly string[], rows: string, deleted?: string): string {
  const upserts = 'WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *';
  if (deleted === undefined) return `MERGE INTO ${table} old USING ${rows} new ON ${sameKeys(keys)} ${upserts}`;
  const source = `(SELECT *, false AS _headrace_deleted FROM ${rows} UNION ALL SELECT *, true FROM ${deleted})`;
  return `MERGE INTO ${table} old USING ${source} new ON ${sameKeys(keys)}
    WHEN MATCHED AND new._headrace_deleted THEN DELETE ${upserts}`;
}
