// The few expressions that the plans for files are made of.
import { operand } from '../dataset/column';
import { type DataType, INT, STRING } from '../dataset/data-type';
import { call, type Expression } from '../dataset/expression';
import type { Plan } from '../dataset/plan';

export const text = (value: string | null) => operand(value, STRING).node;

export const int = (value: number) => operand(value, INT).node;

export const tryCast = (input: Expression, type: DataType): Expression => ({ kind: 'cast', input, type, orNull: true });

export const concat = (...parts: (Expression | string)[]) =>
  call('concat', ...parts.map((part) => (typeof part === 'string' ? text(part) : part)));

/**
 * The same rows, but an error at the first that has a complaint. Spark moves no later filter below a condition that is
 * not deterministic, so no row can be dropped before it has been looked at.
 */
export function refusing(input: Plan, complaint: Expression): Plan {
  const always = call('>=', call('spark_partition_id'), int(0));
  return {
    kind: 'filter',
    input,
    condition: call('when', call('isnull', complaint), always, call('raise_error', complaint)),
  };
}
