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

export function mergeInto(table: string, source: string, keys: readonly string[]): string {
  return `MERGE INTO ${table} old USING ${source} new ON ${sameKeys(keys)}
    WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *`;
}
