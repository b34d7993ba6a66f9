// Ways to reach the rest of Spark. The result's type is declared, and then enforced by Spark.
import { createHash } from 'node:crypto';
import { DataError, quoteAll } from '../../errors';
import { quoteName, showType } from '../../plan/data-type';
import { call as callNode, type Expression } from '../../plan/expression';
import type { Input } from '../../plan/value-types';
import { type AnyColumn, Column, operand, type PlainValue, type Stage, type StageOf } from '../column';
import { type ColumnType, fieldsOf, type SchemaFor } from '../column-type';
import { fillTemplate, parameter } from '../template';
import { Aggregate } from '../window';

type Argument = AnyColumn | PlainValue;

/** Casts to the declared type, and raises an error for a null that was not declared. */
function declared(node: Expression, { slot }: ColumnType<unknown>, what: string): Column<never, never> {
  const cast: Expression = { kind: 'cast', input: node, type: slot.type, orNull: false };
  const refusal = callNode('raise_error', operand(`${what} gave a null, and its type is not declared nullable.`).node);
  return new Column(slot.nullable ? cast : callNode('coalesce', cast, refusal), slot.type);
}

function functionName(name: string): string {
  if (/^\w+$/.test(name)) return name;
  throw new DataError(`${JSON.stringify(name)} is not the name of a function.`);
}

/**
 * Any of Spark's functions, by name.
 *
 * @example fn.call('soundex', string().nullable(), e.name)
 */
export function call<T, Args extends Argument[]>(
  name: string,
  returns: ColumnType<T>,
  ...args: Args
): Column<T, StageOf<Args[number]>> {
  return declared(callNode(functionName(name), ...args.map(parameter)), returns, name);
}

/** The same for an aggregate. Its result may always be null, as it is for no rows. */
export function call_aggregate<T>(
  name: string,
  returns: ColumnType<T>,
  ...args: (Column<unknown> | PlainValue)[]
): Aggregate<T | null> {
  const { type } = returns.slot;
  return new Aggregate(
    { kind: 'cast', input: callNode(functionName(name), ...args.map(parameter)), type, orNull: false },
    type,
  );
}

/**
 * An expression in SQL. The columns and values in it are passed beside the text, and are never part of it.
 *
 * @example fn.sql(boolean())`${e.name} ILIKE ANY (${pattern}, 'anon%')`
 */
export function sql<T>(returns: ColumnType<T>) {
  return <Args extends Argument[]>(parts: TemplateStringsArray, ...args: Args): Column<T, StageOrRow<Args[number]>> => {
    const text = fillTemplate(parts, (index) => `_args.p${index}`);
    if (args.length === 0) return declared({ kind: 'sql', text }, returns, 'The SQL');
    // Spark has no parameters for a lone expression. So the text becomes a lambda, applied to a struct of the values.
    const values = callNode(
      'named_struct',
      ...args.flatMap((value, index) => [operand(`p${index}`).node, parameter(value)]),
    );
    const applied = callNode('transform', callNode('array', values), { kind: 'sql', text: `_args -> (${text}\n)` });
    return declared(callNode('element_at', applied, parameter(1)), returns, 'The SQL');
  };
}

/** Text may name columns by itself, so with no column among its values it is not known to be a constant. */
type StageOrRow<X> = [StageOf<X>] extends [never] ? 'row' : StageOf<X>;

export interface UdfDefinition<Params, T> {
  readonly params: SchemaFor<Params>;
  readonly returns: ColumnType<T>;
  /** One SQL expression over the parameters. */
  readonly body: string;
}

type UdfArguments<Params> = { readonly [K in keyof Params]: Column<Params[K], Stage> | Input<Params[K]> };

/**
 * A function in SQL. It is registered on the server wherever a query needs it, and its calls are typed.
 *
 * @example
 * const initials = fn.udf('initials', { params: { name: string() }, returns: string(), body: 'upper(left(name, 2))' });
 * users.withColumns((u) => ({ badge: initials({ name: u.username }) }));
 */
export function udf<Params extends object, T>(name: string, { params, returns, body }: UdfDefinition<Params, T>) {
  const fields = fieldsOf(params);
  const signature = `(${fields.map((field) => `${quoteName(field.name)} ${showType(field.type)}`).join(', ')}) RETURNS ${showType(returns.slot.type)} RETURN ${body}`;
  // Sessions are shared, and two pipelines may each have a function of this name.
  const registered = `${functionName(name)}_${createHash('sha256').update(signature).digest('hex').slice(0, 8)}`;
  const definition = `CREATE OR REPLACE TEMPORARY FUNCTION ${quoteName(registered)}${signature}`;

  return <Args extends UdfArguments<Params>>(args: Args): Column<T, StageOf<Args[keyof Args]>> => {
    const given = new Map<string, unknown>(Object.entries(args));
    if (given.size !== fields.length || !fields.every((field) => given.has(field.name))) {
      throw new DataError(`${name} takes ${quoteAll(fields.map((field) => field.name))}.`);
    }
    const nodes = fields.map((field) => operand(given.get(field.name), field.type).node);
    return declared({ kind: 'call', name: registered, args: nodes, definition }, returns, name);
  };
}
