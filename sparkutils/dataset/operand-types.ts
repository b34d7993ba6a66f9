// How the compiler works out an expression's type, its nullability and where it may stand.
import type { Column } from './column';
import type { Decimal, Double, Float, Input, Int, LocalDate, Long, Numeric, Text, Timestamp } from '../plan/value-types';

/** Where an expression may stand: in any row, only inside `agg`, or only where a window's result may go. */
export type Stage = 'row' | 'aggregate' | 'window';

export type AnyColumn = Column<unknown, Stage>;

/** A column of this type, nullable or not, at any stage. */
export type Of<T> = Column<T | null, Stage>;

/** The same, or a plain value. */
export type Arg<T> = Of<T> | Input<T>;

/** A column's type, without null. */
export type ValueOf<X> = X extends Column<infer T, Stage> ? Exclude<T, null> : never;

/** `null` if any of these operands may be. */
export type NullIn<X> = X extends Column<infer T, Stage> ? (null extends T ? null : never) : Extract<X, null>;

/** `null` only if all of these operands may be. */
export type NullInAll<Xs extends readonly unknown[]> = false extends {
  [I in keyof Xs]: null extends NullIn<Xs[I]> ? true : false;
}[number]
  ? never
  : null;

export type StageOf<X> = X extends Column<unknown, infer S> ? S : never;

/** The result of an ordinary function of the operands `X`: null when any of them is. */
export type Derived<T, X> = Column<T | NullIn<X>, StageOf<X>>;

/** What can stand in for the column `A`: a column or a value of the same type. */
export type Like<A> = Column<ValueOf<A> | null, Stage> | Input<ValueOf<A>>;

/** What the column `A` can be compared with. All kinds of number compare with each other, and dates with timestamps. */
export type Comparand<A> = [ValueOf<A>] extends [Numeric]
  ? Of<Numeric> | Input<ValueOf<A>>
  : [ValueOf<A>] extends [LocalDate | Timestamp]
    ? Of<LocalDate | Timestamp> | Input<ValueOf<A>>
    : Like<A>;

/** What can be added to the column `A`. A plain number takes the column's type. */
export type Addend<A> = Of<Numeric> | Input<ValueOf<A>>;

/** The operand `B`; or a complaint, if it is a fraction that would have to become an int or a long. */
export type WholeIfNeeded<A, B> = B extends number
  ? [ValueOf<A>, `${B}`] extends [Int | Long, `${string}.${string}`]
    ? `${B} is not a whole number, and the column is: cast the column, or write fn.lit(${B})`
    : B
  : B;

/** The type that Spark gives to arithmetic on the numbers `T`. */
export type Widest<T> = [T] extends [Int]
  ? Int
  : [T] extends [Int | Long]
    ? Long
    : [T] extends [Int | Long | Decimal]
      ? Decimal
      : [T] extends [Float]
        ? Float
        : Double;

export type Quotient<T> = Widest<T> extends Decimal ? Decimal : Double;

export type PlainValue = string | number | bigint | boolean | Date | Uint8Array;

/** The type of an operand that meets no column to take one from. A number is a double, as it is in JavaScript. */
export type Natural<X> = X extends AnyColumn
  ? ValueOf<X>
  : X extends string
    ? Text
    : X extends number
      ? Double
      : X extends bigint
        ? Long
        : X extends boolean
          ? boolean
          : X extends Date
            ? Timestamp
            : Uint8Array;
