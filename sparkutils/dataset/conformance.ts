import { quoteAll } from '../errors';
import { type DataType, type Field, LONG, sameType, showType, type Slot } from '../plan/data-type';
import { anyOf, call, type Expression } from '../plan/expression';
import { filter } from '../plan/plan';
import type { Engine } from '../spark/engine';
import { Column } from './column';
import { aggregate, columnOf, type NamedColumn, type Relation } from './relation';

/** Each way in which columns differ from their declaration, in words. Undeclared ones count only if `exact`. */
export function differences(
  actual: readonly Field[],
  declared: readonly Field[],
  { exact }: { exact: boolean },
): string[] {
  const types = new Map(actual.map(({ name, type }) => [name, type]));
  const problems = declared.flatMap(({ name, type }) => {
    const found = types.get(name);
    types.delete(name);
    if (!found) return [`"${name}" is missing`];
    return sameType(found, type) ? [] : [`"${name}" is ${showType(found)}, not ${showType(type)}`];
  });
  return exact && types.size > 0
    ? [...problems, `${quoteAll(types.keys())} ${types.size === 1 ? 'is' : 'are'} not declared`]
    : problems;
}

/**
 * The columns that are declared non-null, and hold nulls all the same, in words.
 *
 * Most tools make every column nullable, so it is the data that is checked. On Iceberg that reads no rows: its
 * statistics rule out each file without nulls.
 */
export async function forbiddenNulls(
  engine: Engine,
  relation: Relation,
  actual: readonly Field[],
  declared: readonly Field[],
): Promise<string[]> {
  const suspects = declared.flatMap((field) => {
    const found = actual.find(({ name }) => name === field.name);
    const test = found && nullTest(columnOf(relation, field.name).node, found, field, 0);
    return test ? [{ name: field.name, test }] : [];
  });
  if (suspects.length === 0) return [];

  const offenders = { ...relation, plan: filter(relation.plan, anyOf(suspects.map(({ test }) => test))) };
  const counts = suspects.map(({ name, test }): NamedColumn => [name, new Column(call('count_if', test), LONG)]);
  const [found = {}] = await engine.rows(aggregate(offenders, [], counts).plan);
  return Object.entries(found)
    .filter(([, count]) => count !== 0n)
    .map(
      ([name, count]) =>
        `"${name}" has a null in ${String(count)} ${count === 1n ? 'row' : 'rows'}, and is not declared nullable`,
    );
}

/** True where a value has a null, at any depth, that `actual` allows and `declared` does not. */
function nullTest(value: Expression, actual: Slot, declared: Slot, depth: number): Expression | undefined {
  const inItems = (list: Expression, actualItem: Slot, declaredItem: Slot) => {
    const name = `item${depth}`;
    const body = nullTest({ kind: 'variable', name }, actualItem, declaredItem, depth + 1);
    return body && call('exists', list, { kind: 'lambda', variables: [name], input: body });
  };
  const inside = (is: DataType, should: DataType): (Expression | undefined)[] => {
    if (is.kind === 'array' && should.kind === 'array') return [inItems(value, is.element, should.element)];
    if (is.kind === 'map' && should.kind === 'map') return [inItems(call('map_values', value), is.value, should.value)];
    if (is.kind !== 'struct' || should.kind !== 'struct') return [];
    return should.fields.map((field, i) => {
      const test = nullTest({ kind: 'field', input: value, name: field.name }, is.fields[i] ?? field, field, depth);
      return test && call('and', call('isnotnull', value), test);
    });
  };
  const here = actual.nullable && !declared.nullable ? call('isnull', value) : undefined;
  const tests = [here, ...inside(actual.type, declared.type)].filter((test) => test !== undefined);
  return tests.length > 0 ? anyOf(tests) : undefined;
}
