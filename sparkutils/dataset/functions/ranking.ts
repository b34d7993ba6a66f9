import { apply, type Column, operand } from '../column';
import { type DataType, DOUBLE, INT } from '../../plan/data-type';
import type { Double, Input, Int } from '../../plan/value-types';
import { WindowFunction } from '../window';

function position<T>(name: string, type: DataType): () => WindowFunction<T> {
  return () => new WindowFunction(apply(name, type));
}

/** 1, 2, 3, with ties in any order. */
export const row_number = position<Int>('row_number', INT);
/** 1, 1, 3: ties share a rank, and leave a gap. */
export const rank = position<Int>('rank', INT);
/** 1, 1, 2: ties share a rank, and leave no gap. */
export const dense_rank = position<Int>('dense_rank', INT);
/** The rank, scaled from 0 to 1. */
export const percent_rank = position<Double>('percent_rank', DOUBLE);
/** The share of rows up to this one and its ties. */
export const cume_dist = position<Double>('cume_dist', DOUBLE);

/** Which of so many equal groups the row is in, from 1. */
export function ntile(groups: number): WindowFunction<Int> {
  return new WindowFunction(apply('ntile', INT, operand(groups, INT)));
}

interface Neighbour {
  <T>(column: Column<T>, offset?: number): WindowFunction<T | null>;
  <T>(column: Column<T>, offset: number, fallback: NoInfer<Input<T>>): WindowFunction<T>;
}

function neighbour(name: string): Neighbour {
  return (column: Column<unknown>, offset = 1, fallback: unknown = null) =>
    new WindowFunction<never>(apply(name, column.type, column, operand(offset, INT), operand(fallback, column.type)));
}

/** The value so many rows before; the fallback, or null, where there is no such row. */
export const lag = neighbour('lag');
/** The value so many rows after. */
export const lead = neighbour('lead');
