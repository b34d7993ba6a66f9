import { apply, type Column, operand } from './column';
import { BOOLEAN } from '../plan/data-type';
import type { Dataset } from './dataset';
import {
  accessor,
  aggregate,
  columnOf,
  freeName,
  type NamedColumn,
  namedColumns,
  pick,
  type Relation,
  requireColumn,
} from './relation';
import type { Aggregation, Columns, GroupColumns, Values } from './row-types';
import type { Flat, Input, NameOf, Refuse } from '../plan/value-types';

type NotAKey<Key, Names> = Refuse<
  string extends Key ? never : `"${Extract<Names, Key & string>}" is a key already: give the new column another name`
>;

/** A dataset's rows in groups, from `groupBy`. */
export class Grouping<R, Key extends keyof R> {
  /** @internal */
  constructor(
    private readonly relation: Relation,
    private readonly keys: readonly string[],
    private readonly toDataset: <Row>(relation: Relation) => Dataset<Row>,
  ) {}

  /** One row for each group: its keys, then the aggregates. */
  agg<C extends Aggregation>(
    aggregates: (e: GroupColumns<R, Key>) => C & NotAKey<Key, keyof C>,
  ): Dataset<Flat<Pick<R, Key> & Values<C>>> {
    const { relation, keys } = this;
    return this.toDataset(aggregate(relation, pick(relation, keys), namedColumns(aggregates(accessor(relation)))));
  }

  /**
   * One row for each group, with a column for each listed value of `name`. It is null where the group has no such row.
   *
   * @example sales.groupBy('shop').pivot('quarter', ['Q1', 'Q2'], (e) => fn.sum(e.amount))
   */
  pivot<K extends Exclude<NameOf<R>, Key>, const V extends Input<R[K]> & (string | number | bigint | boolean), T>(
    name: K,
    values: readonly V[] & NotAKey<Key, `${V}`>,
    cell: (e: Columns<R>) => Column<T, 'aggregate'>,
  ): Dataset<Flat<Pick<R, Key> & Record<`${V}`, T | null>>> {
    const { relation, keys } = this;
    const cellName = freeName('cell', relation);
    const cells = aggregate(relation, pick(relation, [...keys, name]), [
      [cellName, requireColumn(cell(accessor(relation)), 'A cell')],
    ]);

    const [heading, value] = [columnOf(cells, name), columnOf(cells, cellName)];
    const columns = values.map((listed): NamedColumn => {
      const inColumn = apply('when', value.type, apply('=', BOOLEAN, heading, operand(listed, heading.type)), value);
      return [String(listed), apply('first', value.type, inColumn, operand(true))];
    });
    return this.toDataset(aggregate(cells, pick(cells, keys), columns));
  }
}
