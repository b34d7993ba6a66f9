// `latestBy` often orders by every column, so that no tie is left. Spark then reads, shuffles and sorts by them all, even
// by those that only choose between rows that are the same in all that is used afterwards.
import type { DataType, Field } from '../data-type';
import { type Expression, type Named, walk } from '../expression';
import { expressionsOf, type Plan } from '../plan';
import { inTable } from './shared-shuffle';

type SchemaOf = (plan: Plan) => Promise<readonly Field[]>;

/** Values of these that sort as equal are the same. 0.0 and -0.0 are not. */
const EXACT: readonly DataType['kind'][] = [
  'string',
  'boolean',
  'int',
  'long',
  'decimal',
  'date',
  'timestamp',
  'timestamp_ntz',
];

export async function withoutIdleTieBreakers(plan: Plan<'aggregate'>, schemaOf: SchemaOf): Promise<Plan<'aggregate'>> {
  return { ...plan, input: await descend(plan.input, expressionsOf(plan), schemaOf) };
}

/** `readers` are all the expressions that look at this plan's rows. */
async function descend(plan: Plan, readers: readonly Expression[], schemaOf: SchemaOf): Promise<Plan> {
  const used = columnsIn(readers);
  if (!used) return plan;
  const kept = (columns: readonly Named[]) => columns.flatMap(({ name, value }) => (used.includes(name) ? value : []));
  switch (plan.kind) {
    case 'filter':
    case 'observe':
      return { ...plan, input: await descend(plan.input, [...readers, ...expressionsOf(plan)], schemaOf) };
    case 'join':
      return {
        ...plan,
        left: await descend(plan.left, [...kept(plan.columns), ...(plan.on ? [plan.on] : [])], schemaOf),
      };
    case 'project': {
      const values = kept(plan.columns);
      if (values.some(hasWindow)) return atWindow(plan, values, schemaOf);
      return { ...plan, input: await descend(plan.input, values, schemaOf) };
    }
    default:
      return plan;
  }
}

async function atWindow(plan: Plan<'project'>, values: readonly Expression[], schemaOf: SchemaOf): Promise<Plan> {
  const [window, ...others] = values.filter(hasWindow);
  if (window?.kind !== 'window' || others.length > 0) return plan;
  const used = columnsIn(values.filter((value) => value !== window));
  if (!used || window.input.kind !== 'call' || window.input.name !== 'row_number') return plan;

  const keys = [...window.partitionBy, ...window.orderBy.map(({ by }) => by)];
  const places = used.map((name) => keys.findIndex((key) => key.kind === 'column' && key.name === name));
  const needed = Math.max(1, ...places.map((place) => place + 1 - window.partitionBy.length));
  if (places.includes(-1) || needed >= window.orderBy.length) return plan;

  const rows = plan.input.kind === 'repartition' ? plan.input.input : plan.input;
  if (inTable(rows, new Map(used.map((name) => [name, name])))?.names.size !== used.length) return plan;
  const exact = (await schemaOf(rows)).filter(({ type }) => EXACT.includes(type.kind)).map(({ name }) => name);
  if (!used.every((name) => exact.includes(name))) return plan;

  const value = { ...window, orderBy: window.orderBy.slice(0, needed) };
  return { ...plan, columns: plan.columns.map((each) => (each.value === window ? { ...each, value } : each)) };
}

const hasWindow = (value: Expression) => [...walk(value)].some(({ kind }) => kind === 'window');

/** Not those of a join's right side. Undefined if there is SQL text, which may name any. */
function columnsIn(expressions: readonly Expression[]): string[] | undefined {
  const parts = expressions.flatMap((expression) => [...walk(expression)]);
  if (parts.some(({ kind }) => kind === 'sql')) return undefined;
  return [...new Set(parts.flatMap((part) => (part.kind === 'column' && part.side !== 'right' ? part.name : [])))];
}
