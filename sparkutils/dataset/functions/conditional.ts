import { BOOLEAN } from '../../plan/data-type';
import { call } from '../../plan/expression';
import type { Input } from '../../plan/value-types';
import { toValue } from '../../plan/values';
import {
  type AnyColumn,
  apply,
  Column,
  comparand,
  type Comparand,
  type Like,
  type Natural,
  type NullIn,
  type NullInAll,
  type Of,
  operand,
  type PlainValue,
  type Stage,
  type StageOf,
  type ValueOf,
} from '../column';
import type { ColumnType } from '../column-type';

/** A constant. A number is a double and a `bigint` a long, unless a type is given: `lit(1, int())`. */
export function lit<V extends PlainValue>(value: V): Column<Natural<V>, never>;
export function lit<T>(value: NoInfer<Input<T>>, type: ColumnType<T>): Column<T, never>;
export function lit(value: unknown, type?: ColumnType<unknown>): unknown {
  return type ? operand(toValue(value, type.slot, 'This value'), type.slot.type) : operand(value);
}

type Branch<T> = Like<Column<T, Stage>> | null;

/** A choice among branches, from `when`. It is null where none applies, until `otherwise` says what it is there. */
export class When<T, Nulls, S extends Stage> extends Column<T | null, S> {
  when<C extends Of<boolean>, V extends Branch<T>>(
    condition: C,
    value: V,
  ): When<T, Nulls | NullIn<V>, S | StageOf<C | V>> {
    return new When(this.extended(operand(condition, BOOLEAN), operand(value, this.type)), this.type);
  }

  otherwise<V extends Branch<T>>(value: V): Column<T | Nulls | NullIn<V>, S | StageOf<V>> {
    return new Column(this.extended(operand(value, this.type)), this.type);
  }

  /** @internal */
  private extended(...more: AnyColumn[]) {
    return call('when', ...(this.node.kind === 'call' ? this.node.args : []), ...more.map(({ node }) => node));
  }
}

/**
 * The value of the first branch whose condition is true. The first value sets the type of all.
 *
 * @example fn.when(e.score.gte(80), 'high').when(e.score.gte(50), 'medium').otherwise('low')
 */
export function when<C extends Of<boolean>, V extends AnyColumn | PlainValue>(
  condition: C,
  value: V,
): When<Natural<V>, NullIn<V>, StageOf<C | V>> {
  const first = operand(value);
  return new When(call('when', operand(condition, BOOLEAN).node, first.node), first.type);
}

function amongAlike(name: string) {
  return <A extends AnyColumn, Rest extends [Like<A>, ...Like<A>[]]>(
    first: A,
    ...rest: Rest
  ): Column<ValueOf<A> | NullInAll<[A, ...Rest]>, StageOf<A | Rest[number]>> =>
    apply(name, first.type, first, ...rest.map((value) => operand(value, first.type)));
}

/** The first that is not null. */
export const coalesce = amongAlike('coalesce');
/** The greatest that is not null. */
export const greatest = amongAlike('greatest');
/** The least that is not null. */
export const least = amongAlike('least');

/** The value, or null where it equals the other. */
export function nullif<A extends AnyColumn, B extends Comparand<A>>(
  value: A,
  other: B,
): Column<ValueOf<A> | null, StageOf<A | B>> {
  return apply('nullif', value.type, value, comparand(value, other));
}
