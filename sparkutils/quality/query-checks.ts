// Checks that compare rows with other rows.
import { Column, operand } from '../dataset/column';
import { BOOLEAN, sameType, showName, showType } from '../plan/data-type';
import type { DataFrame, Dataset } from '../dataset/dataset';
import { allOf, call, columnRef, type Expression } from '../plan/expression';
import { count } from '../dataset/functions/aggregate';
import { join } from '../dataset/join';
import { filter } from '../plan/plan';
import { aggregate, columnOf, extend, freeName, pick, type Relation, select } from '../dataset/relation';
import type { AnyRow, NameOf } from '../plan/value-types';
import { showValue } from '../plan/values';
import { DataError, shellWord } from '../errors';
import { Table } from '../tables/table';
import { Check } from './check';
import type { Marked, Subject } from './rule';
import { describeRows, suchAs } from './samples';

/** No two rows have the same values in these columns. Nulls count as equal. */
export function unique<const K extends string>(...keys: [K, ...K[]]): Check<Record<NoInfer<K>, unknown>> {
  const list = keys.map(showName).join(', ');
  const repeats = (relation: Relation, counter: string) => (columnOf(relation, counter) as Column<bigint>).gt(1);
  return new Check(`unique(${list})`, {
    kind: 'query',
    wholeTable: true,
    within: keys,
    isRepeatable: true,
    offenders(rows) {
      const counter = freeName('rows', rows.relation);
      const counted = aggregate(rows.relation, pick(rows.relation, keys), [[counter, count()]]);
      return rows.derive<AnyRow>(counted).filter(() => repeats(counted, counter));
    },
    async describe({ rows: offenders, count: found }, subject) {
      const samples = await suchAs({ rows: (offenders as DataFrame).sort(...keys) }, subject, (row) => {
        const values = keys.map((key) => showValue(row[key])).join(', ');
        return `${keys.length > 1 ? `(${values})` : values} (${showValue(row[offenders.columns.at(-1) ?? ''])} rows)`;
      });
      const problem = `${found === 1 ? '1 key repeats' : `${found} keys repeat`}${samples}.`;
      const query = `SELECT ${list}, count(*) FROM ${subject.name} GROUP BY ALL HAVING count(*) > 1`;
      return subject.stored ? `${problem} See them: headrace sql ${shellWord(query)}` : problem;
    },
    // Nothing says which of a key's rows is the right one, so all of them go.
    mark(rows, { existing }) {
      const counter = freeName('rows', rows);
      const relation = extend(rows, [[counter, count().over({ partitionBy: keys.map((key) => columnOf(rows, key)) })]]);
      const breaks = repeats(relation, counter).node;
      if (!existing) return { relation, breaks };
      const known = lookUp(
        relation,
        existing.relation,
        keys.map((key) => [key, key]),
      );
      return { relation: known.relation, breaks: call('or', breaks, known.found) };
    },
  });
}

type Referring<Parent, Keys> = Keys extends readonly (infer K extends keyof Parent)[]
  ? { [Name in K]: Parent[Name] | null }
  : { -readonly [Name in keyof Keys]: Parent[Keys[Name] & keyof Parent] | null };

/**
 * Each key is in another table or dataset. A key with a null in it passes.
 *
 * @example references(customers, ['customer_id'])
 * @example references(customers, { buyer: 'customer_id' })
 */
export function references<
  Parent,
  const Keys extends readonly [NameOf<Parent>, ...NameOf<Parent>[]] | Readonly<Record<string, NameOf<Parent>>>,
>(parent: Table<Parent> | Dataset<Parent>, keys: Keys): Check<NoInfer<Referring<Parent, Keys>>> {
  const pairs: Pair[] = Array.isArray(keys) ? keys.map((key: string) => [key, key]) : Object.entries(keys);
  if (pairs.length === 0) throw new DataError('references needs at least one key.');
  const own = pairs.map(([key]) => key);

  function mark(rows: Relation, { referenced }: Subject): Marked {
    const { relation, found } = lookUp(rows, (parent instanceof Table ? referenced(parent) : parent).relation, pairs);
    return { relation, breaks: allOf([call('not', found), ...own.map((key) => call('isnotnull', columnRef(key)))]) };
  }
  return new Check(`references(${parent instanceof Table ? `${parent.name}, ` : ''}${own.map(showName).join(', ')})`, {
    kind: 'query',
    wholeTable: false,
    references: parent instanceof Table ? parent : undefined,
    isRepeatable: parent instanceof Table,
    mark,
    offenders(rows, subject) {
      const { relation, breaks } = mark(rows.relation, subject);
      return rows.derive(select({ ...relation, plan: filter(relation.plan, breaks) }, pick(rows.relation)));
    },
    describe: (offenders, subject) => describeRows(offenders, subject, own),
  });
}

/**
 * Any rule, given as a query for what breaks it.
 *
 * @example noRows('one currency a day', (sales: Dataset<Sale>) => currenciesPerDay(sales).filter((d) => d.count.gt(1)))
 */
export function noRows<R>(name: string, offenders: (rows: Dataset<R>) => Dataset<unknown>): Check<R> {
  return new Check(name, {
    kind: 'query',
    wholeTable: true,
    offenders: (rows) => offenders(rows as Dataset<R>),
    describe: describeRows,
  });
}

type Pair = readonly [own: string, other: string];

/** The same rows, with a condition that is true where the other side has their key. */
function lookUp(rows: Relation, other: Relation, pairs: readonly Pair[]): { relation: Relation; found: Expression } {
  const marker = freeName('found', rows);
  const keys = pairs.map(([own, theirs], index) => {
    const [mine, column] = [columnOf(rows, own), columnOf(other, theirs)];
    if (sameType(mine.type, column.type)) return { own, alias: `${marker}${index}`, column };
    throw new DataError(
      `"${own}" is ${showType(mine.type)}, and the key that it refers to is ${showType(column.type)}.`,
    );
  });
  const known = aggregate(
    other,
    keys.map(({ alias, column }) => [alias, column]),
    [],
  );
  const equal = keys.map(({ own, alias }) =>
    call('<=>', columnOf(rows, own, 'left').node, columnOf(known, alias, 'right').node),
  );
  const joined = join(rows, extend(known, [[marker, operand(true)]]), () => new Column(allOf(equal), BOOLEAN), 'left');
  return {
    relation: select(joined, pick(joined, [...rows.types.keys(), marker])),
    found: call('isnotnull', columnRef(marker)),
  };
}
