// Proving that a plan over several intervals gives just the rows that it gives over each of them alone.
import { isDeepStrictEqual } from 'node:util';
import { Column } from '../dataset/column';
import { columnRef, type Expression, type Named, walk } from '../plan/expression';
import { expressionsOf, inputsOf, type Plan } from '../plan/plan';
import { daysOf, type Interval } from '../plan/time';
import type { Int } from '../plan/value-types';

const TIMES = ['int', 'date', 'timestamp', 'timestamp_ntz'] as const;

export type TimeKind = (typeof TIMES)[number];

/**
 * The columns that tell which interval a row belongs to: their values are `within` that one. There are none if the rows
 * are the same for every interval.
 */
export type IntervalColumns = ReadonlyMap<string, TimeKind>;

const NONE: IntervalColumns = new Map();

/** Their values depend on which other rows there are, or on where those lie. */
const BY_POSITION =
  /^(randn?|random|randstr|uniform|uuid|shuffle|monotonically_increasing_id|spark_partition_id|input_file_\w+|(try_)?reflect|java_method)$/i;

/** Undefined if rows of different intervals may affect each other, or if that cannot be told. */
export function intervalColumnsOf(plan: Plan, interval: Interval): IntervalColumns | undefined {
  const known = new Map<Plan, IntervalColumns | undefined>();
  const visit = (node: Plan): IntervalColumns | undefined => {
    if (!known.has(node)) known.set(node, prove(node));
    return known.get(node);
  };
  function prove(node: Plan): IntervalColumns | undefined {
    if (node.kind === 'table' || node.kind === 'local') return NONE;
    const inputs = inputsOf(node).map(visit);
    if (inputs.length === 0 || !inputs.every((input) => input !== undefined)) return undefined;
    const [first = NONE, second = NONE] = inputs;
    if (node.kind === 'filter') return afterFilter(node.condition, first, interval);

    const own = node.kind === 'query' ? Object.values(node.args) : expressionsOf(node);
    if (!own.every((expression) => staysApart(expression, first, node.kind === 'project'))) return undefined;
    if (inputs.every((input) => input.size === 0)) return NONE;
    const columns = passedOn(node, first, second);
    return columns.size > 0 ? columns : undefined;
  }
  return visit(plan);
}

/** The condition for a column's values in an interval. */
export const isWithin = (name: string, kind: TimeKind, interval: Interval): Expression =>
  new Column<Int>(columnRef(name), { kind }).within(interval).node;

/** The column that a condition holds to just this interval. Days tell intervals apart only if those are whole days. */
export function heldTo(condition: Expression, interval: Interval): [string, TimeKind] | undefined {
  const [column, bound] = argumentsOf(argumentsOf(condition, 'and')[0], '>=');
  if (column?.kind !== 'column' || bound?.kind !== 'literal' || !bound.perRun) return undefined;
  const kind = TIMES.find((each) => each === bound.type.kind);
  if (kind === undefined || (kind !== 'timestamp' && !daysOf(interval).whole)) return undefined;
  const spelt = (expression: Expression) =>
    [...walk(expression)].map((part) => (part.kind === 'literal' ? part.value : 'name' in part && part.name));
  return isDeepStrictEqual(spelt(condition), spelt(isWithin(column.name, kind, interval)))
    ? [column.name, kind]
    : undefined;
}

function afterFilter(condition: Expression, columns: IntervalColumns, interval: Interval): IntervalColumns | undefined {
  const held = heldTo(condition, interval);
  // By a second column, a row could lie in one interval and in another. Only a run of both would keep it.
  if (held) return columns.size === 0 ? new Map([held]) : columns.has(held[0]) ? columns : undefined;
  const [left, right] = argumentsOf(condition, 'and');
  if (!left || !right) return staysApart(condition, columns, false) ? columns : undefined;
  const between = afterFilter(left, columns, interval);
  return between && afterFilter(right, between, interval);
}

/** Whether its value for a row is the same whichever other intervals are computed with that row's own. */
function staysApart(expression: Expression, columns: IntervalColumns, mayHaveWindows: boolean): boolean {
  return [...walk(expression)].every((part) => {
    if (part.kind === 'literal') return !part.perRun;
    if (part.kind === 'call') return part.definition === undefined && !BY_POSITION.test(part.name);
    if (part.kind !== 'window' || columns.size === 0) return part.kind !== 'sql';
    return mayHaveWindows && part.partitionBy.some((key) => key.kind === 'column' && columns.has(key.name));
  });
}

/** Of a node with an input that depends on the interval. None, unless it keeps the intervals apart. */
function passedOn(node: Plan, first: IntervalColumns, second: IntervalColumns): IntervalColumns {
  const copied = (value: Expression) => (value.kind === 'column' ? first.get(value.name) : undefined);
  switch (node.kind) {
    case 'project':
    case 'generate':
      return columnsBy(node.columns, copied);
    case 'aggregate':
      return columnsBy(node.keys, copied);
    case 'join':
      return afterJoin(node, first, second);
    case 'combine':
      return new Map([...first].filter(([name, kind]) => second.get(name) === kind));
    case 'distinct':
    case 'sort':
    case 'repartition':
    case 'coalesce':
    case 'hint':
    case 'observe':
      return first;
    default:
      return NONE;
  }
}

function afterJoin({ how, on, columns }: Plan<'join'>, left: IntervalColumns, right: IntervalColumns): IntervalColumns {
  const kindOf = (value: Expression | undefined) =>
    value?.kind === 'column' ? (value.side === 'right' ? right : left).get(value.name) : undefined;
  const isRight = (value: Expression | undefined) => value?.kind === 'column' && value.side === 'right';
  const kindOfPair = ([one, other, ...more]: readonly Expression[]) =>
    more.length === 0 && isRight(one) !== isRight(other) && kindOf(one) === kindOf(other) ? kindOf(one) : undefined;
  const matchesIntervals = (condition: Expression): boolean =>
    argumentsOf(condition, 'and').some(matchesIntervals) ||
    kindOfPair(argumentsOf(condition, '=', '<=>')) !== undefined;

  if (left.size > 0 && right.size > 0 && !(on && matchesIntervals(on))) return NONE;
  if (how === 'full') return columnsBy(columns, (value) => kindOfPair(argumentsOf(value, 'coalesce')));
  // A side whose rows can be absent tells no interval. So the other side, whose rows are kept, must.
  const isPresent = (value: Expression) => how === 'inner' || how === 'cross' || isRight(value) === (how === 'right');
  return columnsBy(columns, (value) => (isPresent(value) ? kindOf(value) : undefined));
}

function columnsBy(named: readonly Named[], kindOf: (value: Expression) => TimeKind | undefined): IntervalColumns {
  return new Map(
    named.flatMap(({ name, value }) => {
      const kind = kindOf(value);
      return kind === undefined ? [] : [[name, kind] as const];
    }),
  );
}

const argumentsOf = (expression: Expression | undefined, ...names: string[]): readonly Expression[] =>
  expression?.kind === 'call' && names.includes(expression.name) ? expression.args : [];
