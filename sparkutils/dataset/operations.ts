// The operations that take more than one node of a plan, or have rules of their own.
import { DataError, quoteAll } from '../errors';
import { apply, operand } from './column';
import { BOOLEAN, DECIMAL, INT, sameType, showType } from '../plan/data-type';
import { allOf } from '../plan/expression';
import { filter, type Plan } from '../plan/plan';
import {
  columnOf,
  columnsWith,
  extend,
  freeName,
  type NamedColumn,
  pick,
  type Relation,
  requireColumns,
  select,
  toNamed,
  typesOf,
} from './relation';
import { WindowFunction } from './window';

export function dropNulls(relation: Relation, names: readonly string[]): Relation {
  const present = pick(relation, names.length > 0 ? names : undefined).map(([, column]) => column.isNotNull().node);
  return {
    ...relation,
    plan: filter(relation.plan, allOf(present)),
  };
}

export function fillNulls(relation: Relation, values: object): Relation {
  requireColumns(relation, Object.keys(values));
  const filled = Object.entries(values).map(([name, value]): NamedColumn => {
    const column = columnOf(relation, name);
    return [name, apply('coalesce', column.type, column, operand(value, column.type))];
  });
  return extend(relation, filled);
}

export function latestBy(relation: Relation, keys: readonly string[], order: readonly string[]): Relation {
  if (order.length === 0) throw new DataError('latestBy needs at least one column to order by.');
  requireColumns(relation, [...keys, ...order]);
  const position = freeName('position', relation);
  const window = {
    partitionBy: keys.map((name) => columnOf(relation, name)),
    orderBy: order.map((name) => columnOf(relation, name).desc()),
  };
  const numbered = extend(relation, [[position, new WindowFunction(apply('row_number', INT)).over(window)]]);
  const isFirst = apply('=', BOOLEAN, columnOf(numbered, position), operand(1, INT));
  return select({ ...numbered, plan: filter(numbered.plan, isFirst.node) }, pick(relation));
}

export function explode(relation: Relation, name: string, keepEmpty: boolean): Relation {
  const list = columnOf(relation, name);
  if (list.type.kind !== 'array') {
    throw new DataError(`Only an array explodes, and "${name}" is ${showType(list.type)}.`);
  }
  const element = apply(keepEmpty ? 'explode_outer' : 'explode', list.type.element.type, list);
  const columns = columnsWith(relation, [[name, element]]);
  return { plan: { kind: 'generate', input: relation.plan, columns: toNamed(columns) }, types: typesOf(columns) };
}

/** Columns are matched by name. Spark would match them by position, and quietly cast one type to another. */
export function combine(left: Relation, right: Relation, how: Plan<'combine'>['how'], all: boolean): Relation {
  const lone = [...left.types.keys(), ...right.types.keys()].filter(
    (name) => !left.types.has(name) || !right.types.has(name),
  );
  if (lone.length > 0) throw new DataError(`Only one side of the ${how} has ${quoteAll(lone)}.`);

  const types = [...left.types].map(([name, type]) => {
    const other = columnOf(right, name).type;
    if (sameType(type, other)) {
      return [name, other.kind === 'decimal' && other.precision === undefined ? DECIMAL : type] as const;
    }
    throw new DataError(
      `"${name}" is ${showType(type)} on one side of the ${how} and ${showType(other)} on the other. Cast one.`,
    );
  });
  const reordered = select(right, pick(right, left.types.keys()));
  return { plan: { kind: 'combine', left: left.plan, right: reordered.plan, how, all }, types: new Map(types) };
}

export function unionOfAllColumns(left: Relation, right: Relation): Relation {
  const padded = (own: Relation, { types }: Relation) =>
    extend(
      own,
      [...types].flatMap(([name, type]): NamedColumn[] => (own.types.has(name) ? [] : [[name, operand(null, type)]])),
    );
  return combine(padded(left, right), padded(right, left), 'union', true);
}

export function requireCount(what: string, count: number, least: number): number {
  if (Number.isInteger(count) && count >= least && count < 2 ** 31 - 1) return count;
  throw new DataError(`${what} must be a whole number from ${least} to two billion, not ${count}.`);
}
