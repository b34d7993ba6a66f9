// Telling the rows that a merge writes from those that only name a key to delete.
import type { Dataset } from '../dataset/dataset';
import { columnOf, pick, select } from '../dataset/relation';
import { DataError } from '../errors';
import { showType } from '../plan/data-type';
import { call, type Expression, TRUE } from '../plan/expression';
import { filter } from '../plan/plan';
import { type AnyMergeMode, type AnyWriteMode, isMerge } from '../tables/write-mode';

export function withoutDeletes(rows: Dataset<unknown>, mode: AnyWriteMode): Dataset<unknown> {
  if (!isMerge(mode) || mode.deleteWhen === undefined) return rows;
  const others = rows.columns.filter((name) => name !== mode.deleteWhen);
  return where(rows, call('not', isDelete(rows, mode.deleteWhen)), others);
}

/** Of each delete, its key and what tells how late it is. Undefined if the merge takes none. */
export function deletesIn(rows: Dataset<unknown>, mode: AnyMergeMode): Dataset<unknown> | undefined {
  const { merge: keys, latestBy, deleteWhen } = mode;
  if (deleteWhen === undefined) return undefined;
  return where(rows, isDelete(rows, deleteWhen), new Set(latestBy ? [...keys, latestBy] : keys));
}

function isDelete({ relation }: Dataset<unknown>, flag: string): Expression {
  const { node, type } = columnOf(relation, flag);
  if (type.kind === 'boolean') return call('<=>', node, TRUE);
  throw new DataError(`For deleteWhen, "${flag}" must be a boolean, and it is ${showType(type)}.`);
}

function where(rows: Dataset<unknown>, condition: Expression, columns: Iterable<string>): Dataset<unknown> {
  const { relation } = rows;
  return rows.derive(select({ ...relation, plan: filter(relation.plan, condition) }, pick(relation, columns)));
}
