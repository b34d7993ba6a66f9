// Which of a key's versions a merge with `latestBy` keeps.
import { operand } from '../dataset/column';
import type { Dataset } from '../dataset/dataset';
import { rank, row_number } from '../dataset/functions';
import { columnOf, extend, freeName, pick, type Relation, select } from '../dataset/relation';
import { rowAsJson } from '../dataset/row-json';
import { call, type Expression } from '../plan/expression';
import { filter } from '../plan/plan';
import { DAY_MS } from '../plan/time';
import type { AnyMergeMode } from '../tables/write-mode';
import { joinByKeys } from './join-by-keys';

/**
 * The new rows that no other outdates, new or stored. A null is older than any value. In a tie a new row wins over a
 * stored one; new ones that tie count once if they are the same, and otherwise all stay, for the caller to refuse.
 */
export function latestVersions(
  rows: Dataset<unknown>,
  stored: Dataset<unknown>,
  { merge: keys, implied }: AnyMergeMode,
  column: string,
): Dataset<unknown> {
  const [place, copy] = [freeName('place', rows.relation), freeName('copy', rows.relation)];
  const partitionBy = keys.map((key) => columnOf(rows.relation, key));
  const [version, json] = [columnOf(rows.relation, column), rowAsJson(rows.relation)];
  const ranked = extend(rows.relation, [[place, rank().over({ partitionBy, orderBy: [version.desc()] })]]);
  const numbered = extend(first(ranked, place), [
    [copy, row_number().over({ partitionBy: [...partitionBy, json], orderBy: [version] })],
  ]);
  const latest = rows.derive(select(first(numbered, copy), pick(rows.relation)));

  const [given, held] = onBothSides(column);
  const outdated = [call('or', call('>', held, given), call('and', call('isnull', given), call('isnotnull', held)))];
  if (implied && ['timestamp', 'timestamp_ntz', 'date'].includes(version.type.kind)) {
    // A mistyped year would hold off every later version. The day allows for clocks and zones that are ahead.
    const soon = operand(new Date(Date.now() + DAY_MS)).node;
    outdated.push(call('or', call('<=', held, soon), call('>', given, soon)));
  }
  return joinByKeys(latest, stored, keys, 'anti', outdated);
}

/** A delete wins a tie, since it often has no time but that of the version which it ends. */
export function withoutDeleted(
  rows: Dataset<unknown>,
  deletes: Dataset<unknown>,
  keys: readonly string[],
  column: string,
): Dataset<unknown> {
  const [written, deleted] = onBothSides(column);
  return joinByKeys(rows, deletes, keys, 'anti', [call('or', call('<=', written, deleted), call('isnull', written))]);
}

const onBothSides = (name: string): [Expression, Expression] => [
  { kind: 'column', name, side: 'left' },
  { kind: 'column', name, side: 'right' },
];

function first(rows: Relation, number: string): Relation {
  return { ...rows, plan: filter(rows.plan, call('=', columnOf(rows, number).node, operand(1n).node)) };
}
