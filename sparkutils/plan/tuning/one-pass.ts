// An aggregate such as `mode` keeps an object for each group, and Spark writes that out and reads it back between the
// phases of an aggregate: twice, or four times beside a distinct count. Over sorted rows it needs one phase.
import { DOUBLE } from '../data-type';
import { allOf, call, columnRef, type Expression, literal, mapParts, type Named, walk } from '../expression';
import type { Plan } from '../plan';
import { hashOf } from './shared-shuffle';

const KEEPS_OBJECTS = ['mode', 'median', 'percentile', 'percentile_approx', 'collect_list', 'collect_set'];

/** Has Spark take the one phase where it finds the rows sorted. */
export const ONE_PASS = { 'spark.sql.execution.replaceHashWithSortAgg': 'true' };

const HASH = '_headrace_hash';

/** For an aggregate whose input is shuffled by some of its keys already. It is undefined if there is nothing to gain. */
export function inOnePass({ input, keys, values }: Plan<'aggregate'>, shuffledBy: readonly string[]): Plan | undefined {
  const parts = values.flatMap(({ value }) => [...walk(value)]);
  const calls = parts.filter((part) => part.kind === 'call');
  const distinct = [...new Set(calls.filter((each) => each.distinct))];
  const isKnown =
    parts.every(({ kind }) => kind !== 'sql' && kind !== 'window') &&
    distinct.every(({ name }) => name === 'count') &&
    keys.every(({ name, value }) => value.kind === 'column' && value.name === name);
  if (!isKnown || !calls.some(({ name }) => KEEPS_OBJECTS.includes(name))) return undefined;

  const used = [...new Set([...keys, ...parts.filter((part) => part.kind === 'column')].map(({ name }) => name))];
  const hashed: Plan = {
    kind: 'project',
    input,
    columns: [{ name: HASH, value: hashOf(shuffledBy) }, ...used.map(kept)],
  };
  const group = [kept(HASH), ...keys];
  const by = group.map(({ value }) => value);

  // A set of each group's values would do too, but a window can spill to disk.
  const flagOf = (count: Expression) => `_headrace_first_${distinct.findIndex((each) => each === count)}`;
  const flags = distinct.map((count) => ({ name: flagOf(count), value: isFirstOf(count.args, by) }));
  const sorted: Plan =
    flags.length > 0
      ? { kind: 'project', input: hashed, columns: [kept(HASH), ...used.map(kept), ...flags] }
      : { kind: 'sort', input: hashed, keys: by.map(ascending), withinPartitions: true };
  const counted = (value: Expression): Expression =>
    value.kind === 'call' && value.distinct ? call('count_if', columnRef(flagOf(value))) : mapParts(value, counted);

  return {
    kind: 'project',
    input: {
      kind: 'aggregate',
      input: sorted,
      keys: group,
      values: values.map(({ name, value }) => ({ name, value: counted(value) })),
    },
    columns: [...keys, ...values].map(({ name }) => kept(name)),
  };
}

/** True in one of each group's rows that have the same values, unless one of those is null. */
function isFirstOf(values: readonly Expression[], group: readonly Expression[]): Expression {
  const position: Expression = {
    kind: 'window',
    input: call('row_number'),
    partitionBy: [...group, ...values],
    orderBy: [ascending(columnRef(HASH))],
    frame: undefined,
  };
  return allOf([call('=', position, literal(1, DOUBLE)), ...values.map((value) => call('isnotnull', value))]);
}

const ascending = (by: Expression) => ({ by, descending: false, nullsFirst: true });

const kept = (name: string): Named => ({ name, value: columnRef(name) });
