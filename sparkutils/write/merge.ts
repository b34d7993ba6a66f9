// Which rows of a merge are the latest versions of their keys.
import { Column, operand } from '../dataset/column';
import { BOOLEAN } from '../plan/data-type';
import type { DataFrame, Dataset } from '../dataset/dataset';
import { allOf, call } from '../plan/expression';
import { rank, row_number } from '../dataset/functions';
import { join } from '../dataset/join';
import { filter } from '../plan/plan';
import { columnOf, extend, freeName, pick, type Relation, select } from '../dataset/relation';
import { rowAsJson } from '../dataset/row-json';
import { DAY_MS } from '../plan/time-zone';
import type { AnyMergeMode } from '../tables/write-mode';

/**
 * The new rows that no other outdates, new or stored. A null is older than any value. In a tie a new row wins over a
 * stored one; new ones that tie count once if they are the same, and otherwise all stay, for the caller to refuse.
 */
export function latestVersions(
  rows: Dataset<unknown>,
  stored: Dataset<unknown>,
  { merge: keys, implied }: AnyMergeMode,
  column: string,
): DataFrame {
  const [place, copy] = [freeName('place', rows.relation), freeName('copy', rows.relation)];
  const partitionBy = keys.map((key) => columnOf(rows.relation, key));
  const [version, json] = [columnOf(rows.relation, column), rowAsJson(rows.relation)];
  const ranked = extend(rows.relation, [[place, rank().over({ partitionBy, orderBy: [version.desc()] })]]);
  const numbered = extend(first(ranked, place), [
    [copy, row_number().over({ partitionBy: [...partitionBy, json], orderBy: [version] })],
  ]);
  const latest = select(first(numbered, copy), pick(rows.relation));

  const both = (name: string) =>
    [columnOf(latest, name, 'left').node, columnOf(stored.relation, name, 'right').node] as const;
  const [given, held] = both(column);
  const outdated = [
    ...keys.map((key) => call('<=>', ...both(key))),
    call('or', call('>', held, given), call('and', call('isnull', given), call('isnotnull', held))),
  ];
  if (implied && ['timestamp', 'date'].includes(version.type.kind)) {
    // A mistyped year would hold off every later version. The day allows for clocks and zones that are ahead.
    const soon = operand(new Date(Date.now() + DAY_MS)).node;
    outdated.push(call('or', call('<=', held, soon), call('>', given, soon)));
  }
  return rows.derive(join(latest, stored.relation, () => new Column(allOf(outdated), BOOLEAN), 'anti'));
}

function first(rows: Relation, number: string): Relation {
  return { ...rows, plan: filter(rows.plan, call('=', columnOf(rows, number).node, operand(1n).node)) };
}
