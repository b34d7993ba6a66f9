import { DataError } from '../errors';
import { BOOLEAN, type Field, INT } from '../plan/data-type';
import { call } from '../plan/expression';
import { filter, type JoinKind, type Plan } from '../plan/plan';
import type { Refuse } from '../plan/sentences';
import type { AnyRow, Flat, Input, NameOf, NamesOfType, NotNull } from '../plan/value-types';
import type { Engine } from '../spark/engine';
import { apply, type Column, operand, type SortKey, sortNode } from './column';
import { fieldsOf, type rowType, type SchemaFor } from './column-type';
import { differences, forbiddenNulls } from './conformance';
import { join, type Joinable, type Joined, type JoinOn } from './join';
import { combine, dropNulls, explode, fillNulls, latestBy, requireCount, unionOfAllColumns } from './operations';
import {
  accessor,
  aggregate,
  columnOf,
  extend,
  freeName,
  type NamedColumn,
  namedColumns,
  pick,
  type Relation,
  relationOf,
  requireColumn,
  requireColumns,
  select,
} from './relation';
import type {
  Aggregation,
  Certain,
  Columns,
  Combinable,
  ElementOf,
  GroupColumns,
  Merged,
  Padded,
  Renamed,
  Renaming,
  Selected,
  Selection,
  United,
  Values,
} from './row-types';
import { textTable } from './text-table';

/** A dataset whose columns are known only at run time. `.as(schema)` checks it and gives it a type. */
export type DataFrame = Dataset<AnyRow>;

/** How to run a join, or to spread rows over partitions. */
export type Hint = 'broadcast' | 'merge' | 'shuffle_hash' | 'shuffle_replicate_nl' | 'rebalance';

const COLLECT_LIMIT = 100_000;

/**
 * Rows of the type `R`, yet to be computed. Operations build a plan and return at once; actions run it on Spark.
 *
 * @example purchases.filter((p) => p.amount.gt(0)).groupBy('user_id').agg((p) => ({ spent: fn.sum(p.amount) }))
 */
export class Dataset<
  /** @ts-expect-error Rows with more columns or fewer nulls can stand in, which the compiler cannot prove. */
  out R,
> {
  declare readonly [rowType]: R;

  /** @internal */
  readonly relation: Relation;
  /** @internal Undefined in a placeholder, which has columns and no rows. */
  readonly source: Engine | undefined;

  /** @internal */
  constructor(relation: Relation, source: Engine | undefined) {
    this.relation = relation;
    this.source = source;
  }

  /** The names of the columns, in order. */
  get columns(): string[] {
    return [...this.relation.types.keys()];
  }

  /**
   * Keeps just these columns: some by name, some computed, or both.
   *
   * @example orders.select('id', (o) => ({ year: fn.year(o.placed_at) }))
   */
  select<Items extends (NameOf<R> | ((e: Columns<R>) => Selection))[]>(...columns: Items): Dataset<Selected<R, Items>> {
    requireColumns(
      this.relation,
      columns.filter((given) => typeof given === 'string'),
    );
    const chosen = columns.flatMap((given) =>
      typeof given === 'string' ? pick(this.relation, [given]) : namedColumns(given(accessor(this.relation))),
    );
    return this.derive(select(this.relation, chosen));
  }

  /** Adds columns at the end. One with an existing name replaces that column. */
  withColumns<C extends Selection>(columns: (e: Columns<R>) => C): Dataset<Merged<R, Values<C>>> {
    return this.derive(extend(this.relation, namedColumns(columns(accessor(this.relation)))));
  }

  /** @example users.rename({ id: 'user_id' }) */
  rename<const Names extends Readonly<Record<string, string>>>(
    names: Names & Renaming<R, Names>,
  ): Dataset<Renamed<R, Names>> {
    const renamed = new Map(pick(this.relation, Object.keys(names)).map(([name]) => [name, names[name]]));
    return this.derive(
      select(
        this.relation,
        pick(this.relation).map(([name, column]) => [renamed.get(name) ?? name, column]),
      ),
    );
  }

  drop<K extends NameOf<R>>(...names: K[]): Dataset<Flat<Omit<R, K>>> {
    const dropped = new Map(pick(this.relation, names));
    return this.derive(
      select(
        this.relation,
        pick(this.relation).filter(([name]) => !dropped.has(name)),
      ),
    );
  }

  /** Keeps the rows where the condition is true, so not those where it is null. */
  filter(condition: (e: Columns<R>) => Column<boolean | null>): Dataset<R> {
    return this.same(filter(this.relation.plan, requireColumn(condition(accessor(this.relation)), 'A condition').node));
  }

  /** Drops the rows with a null in one of the named columns, or in any. The type loses those nulls too. */
  dropNulls<Names extends NameOf<R>[]>(
    ...names: Names
  ): Dataset<NotNull<R, Names extends [] ? keyof R : Certain<R, Names>>> {
    return this.derive(dropNulls(this.relation, names));
  }

  /** @example purchases.fillNulls({ is_refunded: false }) */
  fillNulls<K extends NameOf<R>>(values: { readonly [Name in K]: Input<Exclude<R[Name], null>> }): Dataset<
    NotNull<R, K>
  > {
    return this.derive(fillNulls(this.relation, values));
  }

  distinct(): Dataset<R> {
    return this.same({ kind: 'distinct', input: this.relation.plan });
  }

  /**
   * Keeps one row for each key: the greatest by the first `order` column, then by the next. A null counts as least.
   * Rows that tie on all of them are chosen among freely, so end `order` with whatever tells them apart.
   */
  latestBy(keys: readonly NameOf<R>[], order: readonly [NameOf<R>, ...NameOf<R>[]]): Dataset<R> {
    return this.derive(latestBy(this.relation, keys, order));
  }

  /** @example scores.sort((e) => [e.points.desc(), e.name]) */
  sort(...keys: [NameOf<R>, ...NameOf<R>[]] | [(e: Columns<R>) => readonly (SortKey | Column<unknown>)[]]): Dataset<R> {
    const [first] = keys;
    const order =
      typeof first === 'function'
        ? first(accessor(this.relation))
        : pick(this.relation, keys as string[]).map(([, column]) => column as Column<unknown>);
    return this.same({ kind: 'sort', input: this.relation.plan, keys: order.map(sortNode) });
  }

  limit(rows: number): Dataset<R> {
    return this.same({ kind: 'limit', input: this.relation.plan, rows: requireCount('A limit', rows, 0) });
  }

  /** About this share of the rows. The same seed picks the same rows while the data's partitions stay the same. */
  sample(fraction: number, { seed = 0 }: { seed?: number } = {}): Dataset<R> {
    if (!(fraction >= 0 && fraction <= 1)) throw new DataError(`A sample's fraction is from 0 to 1, not ${fraction}.`);
    return this.same({ kind: 'sample', input: this.relation.plan, fraction, seed: requireCount('A seed', seed, 0) });
  }

  /** Replaces an array with its elements, one to a row. A row with none is dropped, or with `keepEmpty` gets a null. */
  explode<K extends NamesOfType<R, readonly unknown[] | null>, Keep extends boolean = false>(
    name: K,
    options?: { keepEmpty: Keep },
  ): Dataset<Merged<R, Record<K, ElementOf<R[K]> | (Keep extends true ? null : never)>>> {
    return this.derive(explode(this.relation, name, options?.keepEmpty ?? false));
  }

  /** The rows of both, repeats included. Columns are matched by name. */
  union<Other>(other: Dataset<Other> & Combinable<R, Other>): Dataset<United<R, Other>>;
  /** The same, where a column that one side lacks is null in its rows. */
  union<Other>(other: Dataset<Other>, options: { allowMissing: true }): Dataset<Padded<R, Other>>;
  union(other: Dataset<unknown>, { allowMissing = false } = {}): Dataset<unknown> {
    const [left, right] = [this.relation, other.relation];
    return this.derive(allowMissing ? unionOfAllColumns(left, right) : combine(left, right, 'union', true));
  }

  /** The rows that both have: each once, or with `all` as often as both have it. */
  intersect<Other>(other: Dataset<Other> & Combinable<R, Other>, { all = false } = {}): Dataset<R> {
    return this.derive(combine(this.relation, other.relation, 'intersect', all));
  }

  /** The rows that the other lacks: each once, or with `all` as many times more as this one has it. */
  except<Other>(other: Dataset<Other> & Combinable<R, Other>, { all = false } = {}): Dataset<R> {
    return this.derive(combine(this.relation, other.relation, 'except', all));
  }

  /**
   * Joins on key columns, which then appear once, or on a condition. A null key matches nothing.
   *
   * @example events.join(users, ['user_id'], 'left')
   * @example orders.join(lines, (o, l) => o.id.eq(l.order_id))
   */
  join<Other, Key extends NameOf<R> & keyof Other = never, How extends JoinKind = 'inner'>(
    other: Dataset<Other> & NoInfer<Joinable<R, Other, Key, How>>,
    on: JoinOn<R, Other, Key>,
    how?: How,
  ): Dataset<Joined<R, Other, Key, How>> {
    return this.derive(join(this.relation, other.relation, on, how ?? 'inner'));
  }

  /** Pairs every row with every row of the other. */
  crossJoin<Other>(other: Dataset<Other> & Joinable<R, Other, never, 'inner'>): Dataset<Flat<R & Other>> {
    return this.derive(join(this.relation, other.relation, undefined, 'cross'));
  }

  /** Null keys form a group of their own. */
  groupBy<Keys extends [NameOf<R>, ...NameOf<R>[]]>(...keys: Keys): Grouping<R, Certain<R, Keys>> {
    return new Grouping(this.relation, keys, (relation) => this.derive(relation));
  }

  /** Aggregates all rows into exactly one, even if there are none. */
  agg<C extends Aggregation>(aggregates: (e: Columns<R>) => C): Dataset<Flat<Values<C>>> {
    return this.derive(aggregate(this.relation, [], namedColumns(aggregates(accessor(this.relation)))));
  }

  /** Shuffles into so many partitions, or by columns so that equal values meet, or both. */
  repartition(how: number | { by: readonly [NameOf<R>, ...NameOf<R>[]]; partitions?: number }): Dataset<R> {
    const { by = [], partitions } = typeof how === 'number' ? { partitions: how } : how;
    if (partitions !== undefined) requireCount('The number of partitions', partitions, 1);
    return this.same({
      kind: 'repartition',
      input: this.relation.plan,
      partitions,
      by: pick(this.relation, by).map(([, { node }]) => node),
    });
  }

  /** Merges partitions, with no shuffle. */
  coalesce(partitions: number): Dataset<R> {
    return this.same({
      kind: 'coalesce',
      input: this.relation.plan,
      partitions: requireCount('The number of partitions', partitions, 1),
    });
  }

  /** @example events.join(users.hint('broadcast'), ['user_id']) */
  hint(name: Hint): Dataset<R> {
    return this.same({ kind: 'hint', input: this.relation.plan, name });
  }

  /** Applies a function, so that your own operations chain like these. */
  pipe<Result>(transform: (rows: this) => Result): Result {
    return transform(this);
  }

  /** Checks names, types and nulls against a schema, and keeps just its columns. */
  async as<Row extends object>(schema: SchemaFor<Row>): Promise<Dataset<Row>> {
    const [declared, actual] = [fieldsOf(schema), await this.schema()];
    let problems = differences(actual, declared, { exact: false });
    if (problems.length === 0) problems = await forbiddenNulls(this.engine, this.relation, actual, declared);
    if (problems.length > 0) throw new DataError(`The rows do not fit the schema: ${problems.join('; ')}.`);

    const { plan } = select(this.relation, pick(this.relation, Object.keys(schema)));
    return this.derive(relationOf(plan, declared));
  }

  /** All rows, in memory. More than `maxRows` (100,000) is an error; `stream` has no such limit. */
  async collect({ maxRows = COLLECT_LIMIT }: { maxRows?: number } = {}): Promise<R[]> {
    const rows = await this.engine.rows({
      kind: 'limit',
      input: this.relation.plan,
      rows: requireCount('maxRows', maxRows, 0) + 1,
    });
    if (rows.length <= maxRows) return rows as R[];
    throw new DataError(
      `There are more than ${maxRows.toLocaleString('en')} rows to collect. Use stream(), or raise maxRows.`,
    );
  }

  /** The rows one by one, as Spark sends them. Leaving the loop stops the query. */
  async *stream(): AsyncGenerator<R, void, undefined> {
    for await (const batch of this.engine.batches(this.relation.plan)) yield* batch as R[];
  }

  async count(): Promise<number> {
    const values = [{ name: 'rows', value: call('count', operand(1, INT).node) }];
    const [row] = await this.engine.rows({ kind: 'aggregate', input: this.relation.plan, keys: [], values });
    return Number(row?.rows);
  }

  /** Prints the first rows as a table. */
  async show(rows = 20): Promise<void> {
    const found = await this.engine.rows(this.limit(requireCount('The number of rows', rows, 0) + 1).relation.plan);
    const fields = [...this.relation.types].map(([name, type]) => ({ name, type }));
    console.log(textTable(found.slice(0, rows), fields) + (found.length > rows ? `\n(the first ${rows} rows)` : ''));
  }

  /** The columns as Spark sees them. It analyses the plan and runs nothing. */
  schema(): Promise<readonly Field[]> {
    return this.engine.schema(this.relation.plan);
  }

  /** Spark's physical plan. */
  explain(detail: 'simple' | 'formatted' | 'extended' = 'simple'): Promise<string> {
    return this.engine.explain(this.relation.plan, detail);
  }

  /** @internal */
  get engine(): Engine {
    if (this.source) return this.source;
    throw new DataError('A transformation only builds a plan. It cannot collect, count or show rows.');
  }

  /** @internal */
  derive<Row>(relation: Relation): Dataset<Row> {
    return new Dataset(relation, this.source);
  }

  private same(plan: Plan): Dataset<R> {
    return this.derive({ plan, types: this.relation.types });
  }
}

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
