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
 * True, but not deterministic in Spark's eyes. So it moves no later filter below a condition that has it, and does not
 * carry that condition through the plan as a constraint, which for one over many columns takes exponential time.
 */
export const OPAQUE_TRUE = call('>=', call('spark_partition_id'), int(0));

/** The same rows, but an error at the first that has a complaint. No row can be dropped before it has been looked at. */
export function refusing(input: Plan, complaint: Expression): Plan {
  const condition = call('when', call('isnull', complaint), OPAQUE_TRUE, call('raise_error', complaint));
  return { kind: 'filter', input, condition };
}
