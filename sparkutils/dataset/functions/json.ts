import { showType, STRING } from '../../plan/data-type';
import type { Text } from '../../plan/value-types';
import { apply, type Column, type Derived, type Of, operand, type StageOf } from '../column';
import type { ColumnType } from '../column-type';

type Nested = readonly unknown[] | ReadonlyMap<unknown, unknown> | Readonly<Record<string, unknown>>;

/** JSON can leave out anything, whatever the declaration says. */
type Loose<T> = T extends string | number | bigint | boolean | Uint8Array | null
  ? T
  : T extends readonly (infer Element)[]
    ? readonly (Loose<Element> | null)[]
    : T extends ReadonlyMap<infer Key, infer Value>
      ? ReadonlyMap<Key, Loose<Value> | null>
      : { [K in keyof T]: Loose<T[K]> | null };

/** A struct, an array or a map as JSON. Null fields are left out. */
export function to_json<A extends Of<Nested>>(value: A): Derived<Text, A> {
  return apply('to_json', STRING, value);
}

/** JSON as a struct, an array or a map. What is missing, or does not fit, is null. */
export function from_json<A extends Of<Text>, T extends Nested | null>(
  json: A,
  type: ColumnType<T>,
): Column<Loose<T> | null, StageOf<A>> {
  return apply('from_json', type.slot.type, json, operand(showType(type.slot.type)));
}

/** The text at a path such as `$.user.name`; null if there is none. */
export function get_json_object<A extends Of<Text>>(json: A, path: string): Column<Text | null, StageOf<A>> {
  return apply('get_json_object', STRING, json, operand(path));
}
