import { Column } from '../dataset/column';
import type { Dataset } from '../dataset/dataset';
import { join } from '../dataset/join';
import { columnOf } from '../dataset/relation';
import { BOOLEAN } from '../plan/data-type';
import { allOf, call, type Expression } from '../plan/expression';

/** The rows that have, or lack, one with their key among the `others`. As in a merge, nulls count as equal. */
export function joinByKeys(
  rows: Dataset<unknown>,
  others: Dataset<unknown>,
  keys: readonly string[],
  how: 'semi' | 'anti',
  furtherConditions: readonly Expression[] = [],
): Dataset<unknown> {
  const [left, right] = [rows.relation, others.relation];
  const equal = keys.map((key) => call('<=>', columnOf(left, key, 'left').node, columnOf(right, key, 'right').node));
  return rows.derive(join(left, right, () => new Column(allOf([...equal, ...furtherConditions]), BOOLEAN), how));
}
