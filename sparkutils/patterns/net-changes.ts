import type { Column } from '../dataset/column';
import type { DataFrame, Dataset } from '../dataset/dataset';
import { lit } from '../dataset/functions';
import type { Flat, Long, NameOf, Nullable, Text } from '../plan/value-types';
import { CHANGE_FIELDS, type ChangeTo } from '../sources/staging/changes-folder';
import { STAGED_AT } from '../sources/staging/staging-folder';

/**
 * What a table's changes come to, for a merge with `deleteWhen: '_is_delete'`: each key's last version, or its delete.
 * After a truncate, each of the `stored` keys is deleted unless a later change has brought it back.
 *
 * @example dag.update('write', changes, orders, (rows, target) => netChanges(rows, target.rows, ['id']), { mode })
 */
export function netChanges<R>(
  changes: Dataset<NoInfer<ChangeTo<R>>> | Dataset<NoInfer<Flat<ChangeTo<R> & { staged_at: unknown }>>>,
  stored: Dataset<R>,
  key: readonly [NameOf<NoInfer<R>>, ...NameOf<NoInfer<R>>[]],
): Dataset<Flat<Nullable<R> & { _is_delete: boolean }>> {
  const all = changes as Dataset<unknown> as DataFrame;
  const names = key as readonly [string, ...string[]];
  const own = [...CHANGE_FIELDS, STAGED_AT].map(({ name }) => name);
  const columns = all.columns.filter((name) => !own.includes(name));
  const typeOf = (row: Record<string, unknown>) => row._change_type as Column<Text>;
  const numberOf = (row: Record<string, unknown>) => row._change_number as Column<Long>;

  const truncates = all.filter((row) => typeOf(row).eq('truncate')).select((row) => ({ _cut: numberOf(row) }));
  const latest = all
    .filter((row) => typeOf(row).ne('truncate'))
    .join(truncates.hint('broadcast'), (row, truncate) => numberOf(row).lt(truncate._cut), 'anti')
    .latestBy(names, ['_change_number'])
    .select(...columns, (row) => ({ _is_delete: typeOf(row).eq('delete') }));
  // A join with no truncate has no rows, and Spark then does not finish reading the table.
  const gone = (stored as DataFrame)
    .select(...names)
    .crossJoin(truncates.limit(1).hint('broadcast'))
    .join(latest, names, 'anti')
    .select(...names, () => ({ _is_delete: lit(true) }));
  return latest.union(gone, { allowMissing: true }) as never;
}
