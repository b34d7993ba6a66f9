import { type Column, operand, widest } from '../column';
import { type DataType, DECIMAL, DOUBLE, INT, LONG } from '../data-type';
import type { AnyColumn } from '../operand-types';
import type { Decimal, Double, Int, Long, Numeric } from '../value-types';
import { Aggregate } from '../window';

function aggregate(name: string, type: DataType, ...args: AnyColumn[]): Aggregate<never> {
  return new Aggregate({ kind: 'call', name, args: args.map(({ node }) => node) }, type);
}

function distinct(name: string, type: DataType, ...args: AnyColumn[]): Aggregate<never> {
  return new Aggregate({ kind: 'call', name, args: args.map(({ node }) => node), distinct: true }, type);
}

type Sum<T> = T extends Int | Long ? Long : T extends Decimal ? Decimal : Double;

const sumType = ({ type }: AnyColumn) => widest(type, LONG);

/** The number of rows, or of those in which the column is not null. */
export function count(column?: Column<unknown>): Aggregate<Long> {
  return aggregate('count', LONG, column ?? operand(1, INT));
}

/** The number of different values, or combinations of values, leaving out any with a null. */
export function count_distinct(...columns: [Column<unknown>, ...Column<unknown>[]]): Aggregate<Long> {
  return distinct('count', LONG, ...columns);
}

/** Null if there are no values. Ints sum to a long, and floats to a double. */
export function sum<T extends Numeric>(column: Column<T | null>): Aggregate<Sum<T> | null> {
  return aggregate('sum', sumType(column), column);
}

/** The mean: a decimal of decimals, else a double. */
export function avg<T extends Numeric>(
  column: Column<T | null>,
): Aggregate<(T extends Decimal ? Decimal : Double) | null> {
  return aggregate('avg', column.type.kind === 'decimal' ? DECIMAL : DOUBLE, column);
}

/** The least value. */
export function min<T>(column: Column<T>): Aggregate<T | null> {
  return aggregate('min', column.type, column);
}

/** The greatest value. */
export function max<T>(column: Column<T>): Aggregate<T | null> {
  return aggregate('max', column.type, column);
}

/** The most common value that is not null. On a tie it is the least, so the answer never depends on row order. */
export function mode<T>(column: Column<T>): Aggregate<T | null> {
  return aggregate('mode', column.type, column, operand(true));
}
