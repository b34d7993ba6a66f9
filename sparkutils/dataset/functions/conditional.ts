import { apply, type Column, operand } from '../column';
import type { ColumnType } from '../column-type';
import { BOOLEAN } from '../data-type';
import type { Natural, Of, PlainValue, StageOf } from '../operand-types';
import type { Double, Float, Input } from '../value-types';
import { toValue } from '../values';

/** A constant. A number is a double and a `bigint` a long, unless a type is given: `lit(1, int())`. */
export function lit<V extends PlainValue>(value: V): Column<Natural<V>, never>;
export function lit<T>(value: NoInfer<Input<T>>, type: ColumnType<T>): Column<T, never>;
export function lit(value: unknown, type?: ColumnType<unknown>): unknown {
  return type ? operand(toValue(value, type.slot, 'This value'), type.slot.type) : operand(value);
}

/** Whether a number is NaN. A null is not. */
export function isnan<A extends Of<Float | Double>>(value: A): Column<boolean, StageOf<A>> {
  return apply('isnan', BOOLEAN, value);
}
