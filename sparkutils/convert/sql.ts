// The few expressions that conversions, and the plans for files, are made of.
import { operand } from '../dataset/column';
import { type DataType, INT, LONG, STRING } from '../plan/data-type';
import { call, columnRef, type Expression, walk } from '../plan/expression';
import type { Plan } from '../plan/plan';

export const text = (value: string | null) => operand(value, STRING).node;

export const int = (value: number | null) => operand(value, INT).node;

export const long = (value: number | bigint) => operand(value, LONG).node;

export const tryCast = (input: Expression, type: DataType): Expression => ({ kind: 'cast', input, type, orNull: true });

export const concat = (...parts: (Expression | string)[]) =>
  call('concat', ...parts.map((part) => (typeof part === 'string' ? text(part) : part)));

/** Conditions and results by turns, and perhaps a last result for all else. With none, all else is null. */
export const when = (...cases: Expression[]) => call('when', ...cases);

/** Against a regular expression of Java's. */
export const matches = (value: Expression, pattern: string) => call('rlike', value, text(pattern));

export const isNull = (value: Expression) => call('isnull', value);

export const notNull = (value: Expression) => call('isnotnull', value);

export const fieldOf = (input: Expression, name: string): Expression => ({ kind: 'field', input, name });

/** A function of one or two values, for `transform` and its like. */
export function lambda(body: (first: Expression, second: Expression) => Expression): Expression {
  const unnamed = (): { kind: 'variable'; name: string } => ({ kind: 'variable', name: '' });
  const variables = [unnamed(), unnamed()] as const;
  const input = body(...variables);
  // Named once the body is known, so that no function inside it hides them.
  const inside = new Set([...walk(input)].flatMap((part) => (part.kind === 'lambda' ? part.variables : [])));
  const used = variables.slice(0, body.length);
  for (const [place, variable] of used.entries()) variable.name = `_headrace_${inside.size + place}`;
  return { kind: 'lambda', variables: used.map(({ name }) => name), input };
}

/** Computes a value once, however often `body` uses it. Spark does not see to that inside a condition or a function. */
export function once(value: Expression, body: (value: Expression) => Expression): Expression {
  if (value.kind === 'column' || value.kind === 'variable') return body(value);
  return call('get', call('transform', call('array', value), lambda(body)), int(0));
}

/**
 * True, but not deterministic in Spark's eyes. So it moves no later filter below a condition that has it, and does not
 * carry that condition through the plan as a constraint, which for one over many columns takes exponential time.
 */
export const OPAQUE_TRUE = call('>=', call('spark_partition_id'), int(0));

const OPAQUE = '_headrace_opaque';

/**
 * A filter that stays where it is put. Spark would move it below a projection, and so compute each column again for
 * each mention of it. It does not if the projection has a column that is not deterministic.
 */
export function filterInPlace(input: Plan, condition: (opaqueTrue: Expression) => Expression): Plan {
  if (input.kind !== 'project') return { kind: 'filter', input, condition: condition(OPAQUE_TRUE) };
  const columns = [...input.columns, { name: OPAQUE, value: OPAQUE_TRUE }];
  return {
    kind: 'filter',
    input: { ...input, columns },
    condition: condition(call('and', columnRef(OPAQUE), OPAQUE_TRUE)),
  };
}

/** The same rows, but an error at the first that has one. No row can be dropped before it has been looked at. */
export const refusing = (input: Plan, errorText: Expression, isBad = notNull(errorText)): Plan =>
  filterInPlace(input, (opaqueTrue) => when(isBad, call('raise_error', errorText), opaqueTrue));
