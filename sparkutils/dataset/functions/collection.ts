import { DataError } from '../../errors';
import { arrayOf, BOOLEAN, type DataType, INT, LONG, showType, STRING } from '../../plan/data-type';
import { call, type Expression, walk } from '../../plan/expression';
import type { Input, Int, Long, Scalar, Text } from '../../plan/value-types';
import {
  type AnyColumn,
  apply,
  type Arg,
  Column,
  type Derived,
  type Like,
  type Natural,
  type NullIn,
  type Of,
  operand,
  type PlainValue,
  type Stage,
  type StageOf,
  type ValueOf,
} from '../column';
import { requireDistinct } from '../column-type';
import { namedColumns, requireColumn } from '../relation';
import type { ElementOf, Values } from '../row-types';

type List = Of<readonly unknown[]>;
type Dictionary = Of<ReadonlyMap<unknown, unknown>>;
type Item<A> = ElementOf<ValueOf<A>>;
type Present<A> = Exclude<Item<A>, null>;
type KeyOf<A> = ValueOf<A> extends ReadonlyMap<infer K, unknown> ? K : never;
type EntryOf<A> = ValueOf<A> extends ReadonlyMap<unknown, infer V> ? V : never;

function itemType({ type }: AnyColumn): DataType {
  if (type.kind === 'array') return type.element.type;
  throw new DataError(`An array is needed here, not ${showType(type)}.`);
}

function mapType({ type }: AnyColumn) {
  if (type.kind === 'map') return type;
  throw new DataError(`A map is needed here, not ${showType(type)}.`);
}

/** An array of values of one type. */
export function array<A extends AnyColumn | PlainValue, Rest extends (Like<Column<Natural<A>>> | null)[]>(
  first: A,
  ...rest: Rest
): Column<readonly (Natural<A> | NullIn<A | Rest[number]>)[], StageOf<A | Rest[number]>> {
  const head = operand(first);
  return apply('array', arrayOf(head.type), head, ...rest.map((value) => operand(value, head.type)));
}

/** A struct of the given fields. Read one with `.field(name)`. */
export function struct<Fields extends Readonly<Record<string, AnyColumn>>>(
  fields: Fields,
): Column<Values<Fields>, StageOf<Fields[keyof Fields]>> {
  const named = namedColumns(fields);
  requireDistinct(named.map(([name]) => name));
  const type = { kind: 'struct', fields: named.map(([name, { type }]) => ({ name, type, nullable: true })) } as const;
  return apply('named_struct', type, ...named.flatMap(([name, value]) => [operand(name), value]));
}

/** The number of elements or entries. */
export function size<A extends List | Dictionary>(value: A): Derived<Int, A> {
  return apply('size', INT, value);
}

/** An array's element, counted from 1 or from the end, or a map's value; null if there is none. */
export function try_element_at<A extends List, B extends Arg<Int>>(
  list: A,
  position: B,
): Column<Item<A> | null, StageOf<A | B>>;
export function try_element_at<A extends Dictionary, B extends Arg<KeyOf<A>>>(
  map: A,
  key: B,
): Column<EntryOf<A> | null, StageOf<A | B>>;
export function try_element_at(value: AnyColumn, at: unknown): unknown {
  const { type } = value;
  if (type.kind === 'map') return apply('try_element_at', type.value.type, value, operand(at, type.key));
  return apply('try_element_at', itemType(value), value, operand(at, INT));
}

/** An array's element, counted from 1 or from the end. A position beyond it is an error. */
export function element_at<A extends List, B extends Arg<Int>>(list: A, position: B): Derived<Item<A>, A | B> {
  return apply('element_at', itemType(list), list, operand(position, INT));
}

/** Whether the value is among the elements; null if it is not and one of them is null. */
export function array_contains<A extends List, B extends Arg<Present<A>>>(
  list: A,
  value: B,
): Derived<boolean | Extract<Item<A>, null>, A | B> {
  return apply('array_contains', BOOLEAN, list, operand(value, itemType(list)));
}

/** Where the value first is, from 1; or 0. */
export function array_position<A extends List, B extends Arg<Present<A>>>(list: A, value: B): Derived<Long, A | B> {
  return apply('array_position', LONG, list, operand(value, itemType(list)));
}

/** Each element once. */
export function array_distinct<A extends List>(list: A): Derived<ValueOf<A>, A> {
  return apply('array_distinct', list.type, list);
}

/** Without its nulls. */
export function array_compact<A extends List>(list: A): Derived<readonly Present<A>[], A> {
  return apply('array_compact', list.type, list);
}

/** In order, with nulls as the least. */
export function sort_array<A extends List>(list: A, ascending = true): Derived<ValueOf<A>, A> {
  return apply('sort_array', list.type, list, operand(ascending));
}

function extreme(name: string) {
  return <A extends List>(list: A): Column<Item<A> | null, StageOf<A>> => apply(name, itemType(list), list);
}

/** The least element; null if there is none. */
export const array_min = extreme('array_min');
/** The greatest element; null if there is none. */
export const array_max = extreme('array_max');

function ofTwo(name: string) {
  return <A extends List, B extends Arg<readonly (Item<A> | null)[]>>(
    list: A,
    other: B,
  ): Derived<readonly (Item<A> | Extract<B extends AnyColumn ? Item<B> : ElementOf<B>, null>)[], A | B> =>
    apply(name, list.type, list, operand(other, arrayOf(itemType(list))));
}

/** The elements of either, each once. */
export const array_union = ofTwo('array_union');
/** The elements of both, each once. */
export const array_intersect = ofTwo('array_intersect');
/** The elements of the first that the second lacks, each once. */
export const array_except = ofTwo('array_except');

/** The elements with a separator between them. Nulls are left out. */
export function array_join<A extends Of<readonly (Text | null)[]>>(list: A, separator: string): Derived<Text, A> {
  return apply('array_join', STRING, list, operand(separator));
}

/** So many elements from a position, which counts from 1, or from the end if it is negative. */
export function slice<A extends List, B extends Arg<Int>, C extends Arg<Int>>(
  list: A,
  position: B,
  length: C,
): Derived<ValueOf<A>, A | B | C> {
  return apply('slice', list.type, list, operand(position, INT), operand(length, INT));
}

/** The elements of an array of arrays, in one; null if one of them is null. */
export function flatten<A extends Of<readonly (readonly unknown[] | null)[]>>(lists: A): Derived<Item<A>, A> {
  return apply('flatten', itemType(lists), lists);
}

/** The whole numbers from one to the other; both count. */
export function sequence<A extends Arg<Int>, B extends Arg<Int>>(from: A, to: B): Derived<readonly Int[], A | B> {
  return apply('sequence', arrayOf(INT), operand(from, INT), operand(to, INT));
}

/** Calls a function that takes a lambda. Its variable is named by depth, so that nested ones stay apart. */
function overItems(
  name: string,
  list: AnyColumn,
  body: (item: never) => unknown,
  result: (body: DataType) => DataType,
): Column<never, never> {
  const variable = { kind: 'variable', name: '' } satisfies Expression;
  const { node, type } = requireColumn(body(new Column(variable, itemType(list)) as never), "A lambda's result");
  variable.name = `item${[...walk(node)].filter(({ kind }) => kind === 'lambda').length}`;
  return new Column(call(name, list.node, { kind: 'lambda', variables: [variable.name], input: node }), result(type));
}

type ItemColumn<A> = Column<Item<A>, never>;

/** Each element changed by a function. */
export function transform<A extends List, T, S extends Stage>(
  list: A,
  change: (item: ItemColumn<A>) => Column<T, S>,
): Column<readonly T[] | NullIn<A>, StageOf<A> | S> {
  return overItems('transform', list, change, arrayOf);
}

/** The elements for which a condition is true. */
export function filter<A extends List, S extends Stage>(
  list: A,
  keep: (item: ItemColumn<A>) => Column<boolean | null, S>,
): Column<ValueOf<A> | NullIn<A>, StageOf<A> | S> {
  return overItems('filter', list, keep, () => list.type);
}

/** Whether a condition is true for some element. */
export function exists<A extends List, B extends Of<boolean>>(
  list: A,
  test: (item: ItemColumn<A>) => B,
): Derived<boolean, A | B> {
  return overItems('exists', list, test, () => BOOLEAN);
}

/** Whether it is true for all. */
export function forall<A extends List, B extends Of<boolean>>(
  list: A,
  test: (item: ItemColumn<A>) => B,
): Derived<boolean, A | B> {
  return overItems('forall', list, test, () => BOOLEAN);
}

/** A map's keys. */
export function map_keys<A extends Dictionary>(map: A): Derived<readonly KeyOf<A>[], A> {
  return apply('map_keys', arrayOf(mapType(map).key), map);
}

/** A map's values. */
export function map_values<A extends Dictionary>(map: A): Derived<readonly EntryOf<A>[], A> {
  return apply('map_values', arrayOf(mapType(map).value.type), map);
}

/** A map's entries as structs of `key` and `value`, ready to `explode`. */
export function map_entries<A extends Dictionary>(map: A): Derived<readonly { key: KeyOf<A>; value: EntryOf<A> }[], A> {
  const { key, value } = mapType(map);
  return apply(
    'map_entries',
    arrayOf({
      kind: 'struct',
      fields: [
        { name: 'key', type: key, nullable: false },
        { name: 'value', ...value },
      ],
    }),
    map,
  );
}

/** A map from an array of keys and one of values. A repeated key is an error. */
export function map_from_arrays<A extends Of<readonly Exclude<Scalar, Uint8Array>[]>, B extends List>(
  keys: A,
  values: B,
): Derived<ReadonlyMap<Item<A>, Item<B>>, A | B> {
  return apply(
    'map_from_arrays',
    { kind: 'map', key: itemType(keys), value: { type: itemType(values), nullable: true } },
    keys,
    values,
  );
}

/** Whether a map has the key. */
export function map_contains_key<A extends Dictionary, B extends Of<KeyOf<A>> | Input<KeyOf<A>>>(
  map: A,
  key: B,
): Derived<boolean, A | B> {
  return apply('map_contains_key', BOOLEAN, map, operand(key, mapType(map).key));
}
