import { call, type Expression, mapColumns, type Named, type SortNode, walk } from './expression';
import type { SqlText } from './sql/query';

export type JoinKind = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';

type Options = Readonly<Record<string, string>>;

interface Nodes {
  /** A table by its name, whichever version `source` reads. A placeholder has no source. */
  table: { name: string; source: Plan | undefined; partitionedBy?: string | undefined };
  catalog: { identifier: string; options: Options };
  files: { format: string; paths: readonly string[]; schema?: string; options: Options };
  /** Rows in Arrow's stream format. */
  local: { arrow: Uint8Array };
  sql: { text: string; args: Readonly<Record<string, Expression>>; database?: string };
  /** A user's SQL, which sees just these inputs. `sql` is its tokens, and how it is `written` is no part of a fingerprint. */
  query: {
    sql: string;
    written: SqlText;
    inputs: readonly { readonly name: string; readonly plan: Plan }[];
    args: Readonly<Record<string, Expression>>;
  };
  project: { input: Plan; columns: readonly Named[] };
  /** A projection in which one column makes several rows. */
  generate: { input: Plan; columns: readonly Named[] };
  /** New names for all columns, by position. */
  relabel: { input: Plan; names: readonly string[] };
  filter: { input: Plan; condition: Expression };
  aggregate: { input: Plan; keys: readonly Named[]; values: readonly Named[] };
  join: { left: Plan; right: Plan; how: JoinKind | 'cross'; on: Expression | undefined; columns: readonly Named[] };
  /** Both sides have the same columns in the same order, unless a union is `byName`: then what one lacks is null. */
  combine: { left: Plan; right: Plan; how: 'union' | 'intersect' | 'except'; all: boolean; byName?: true };
  distinct: { input: Plan };
  sort: { input: Plan; keys: readonly SortNode[]; withinPartitions?: true };
  limit: { input: Plan; rows: number };
  sample: { input: Plan; fraction: number; seed: number };
  repartition: { input: Plan; partitions: number | undefined; by: readonly Expression[] };
  coalesce: { input: Plan; partitions: number };
  hint: { input: Plan; name: string };
  /** Aggregates that Spark works out in passing, and reports beside the result. */
  observe: { input: Plan; name: string; metrics: readonly Named[] };
}

export type PlanKind = keyof Nodes;

/** What to compute. Plain, immutable data, which `spark/encode/` turns into protocol messages. */
export type Plan<K extends PlanKind = PlanKind> = { [Kind in K]: { readonly kind: Kind } & Readonly<Nodes[Kind]> }[K];

export const ONE_ROW: Plan = { kind: 'sql', text: 'SELECT 1 AS one', args: {} };

/** A query of our own over some plans, by their names in it. */
export function ownQuery(text: string, plans: Readonly<Record<string, Plan>>): Plan {
  const inputs = Object.entries(plans).map(([name, plan]) => ({ name, plan }));
  return { kind: 'query', sql: text, written: { text, file: '', line: 1 }, inputs, args: {} };
}

export function inputsOf(plan: Plan): Plan[] {
  if ('left' in plan) return [plan.left, plan.right];
  if ('input' in plan) return [plan.input];
  if (plan.kind === 'query') return plan.inputs.map((input) => input.plan);
  return plan.kind === 'table' && plan.source ? [plan.source] : [];
}

/** The node on other inputs, in the order of `inputsOf`. If they are the same, so is the node. */
export function withInputs(plan: Plan, inputs: readonly Plan[]): Plan {
  if (inputsOf(plan).every((input, index) => input === inputs[index])) return plan;
  const [first, second] = inputs as [Plan, Plan];
  if ('left' in plan) return { ...plan, left: first, right: second };
  if ('input' in plan) return { ...plan, input: first };
  if (plan.kind === 'query') {
    return { ...plan, inputs: plan.inputs.map(({ name }, place) => ({ name, plan: inputs[place] as Plan })) };
  }
  return plan.kind === 'table' ? { ...plan, source: first } : plan;
}

/** A plan and all that it is built on, each once. */
export function nodesOf(...plans: readonly Plan[]): Plan[] {
  const nodes = new Set(plans);
  for (const node of nodes) for (const input of inputsOf(node)) nodes.add(input);
  return [...nodes];
}

/** The expressions of this node itself, and not of its inputs. */
export function expressionsOf(plan: Plan): Expression[] {
  const values = (named: readonly Named[]) => named.map(({ value }) => value);
  switch (plan.kind) {
    case 'project':
    case 'generate':
      return values(plan.columns);
    case 'filter':
      return [plan.condition];
    case 'aggregate':
      return values([...plan.keys, ...plan.values]);
    case 'join':
      return [...(plan.on ? [plan.on] : []), ...values(plan.columns)];
    case 'sort':
      return plan.keys.map(({ by }) => by);
    case 'repartition':
      return [...plan.by];
    case 'observe':
      return values(plan.metrics);
    default:
      return [];
  }
}

// Spark's analyser takes a round for each level of a plan, so neighbours are merged where that changes nothing.

export function filter(input: Plan, condition: Expression): Plan {
  return input.kind === 'filter'
    ? { ...input, condition: call('and', input.condition, condition) }
    : { kind: 'filter', input, condition };
}

export function project(input: Plan, columns: readonly Named[]): Plan {
  if (input.kind !== 'project') return { kind: 'project', input, columns };
  const below = new Map(input.columns.map(({ name, value }) => [name, value]));
  if (!canInline(below, columns)) return { kind: 'project', input, columns };
  const inline = (value: Expression) => mapColumns(value, (column) => below.get(column.name) ?? column);
  return { ...input, columns: columns.map(({ name, value }) => ({ name, value: inline(value) })) };
}

/** Beyond this many nodes, one deep expression costs Spark more than one more level. */
const INLINE_LIMIT = 64;

/** A computed column may be used only once, or it would be computed twice; and within another only if it is plain. */
function canInline(below: ReadonlyMap<string, Expression>, columns: readonly Named[]): boolean {
  const isPlain = (expression: Expression) => {
    const parts = [...walk(expression)];
    return (
      parts.length <= INLINE_LIMIT &&
      parts.every(({ kind }) => kind !== 'window' && kind !== 'lambda' && kind !== 'sql')
    );
  };
  const used = new Set<string>();
  return columns.every(({ value }) =>
    [...walk(value)].every((part) => {
      // SQL text may name any column below.
      if (part.kind !== 'column') return part.kind !== 'sql';
      const computed = below.get(part.name);
      if (computed?.kind === 'column') return true;
      if (!computed || used.has(part.name)) return false;
      used.add(part.name);
      return part === value || (isPlain(computed) && isPlain(value));
    }),
  );
}

/** As a balanced tree: a chain of a thousand unions would be too deep for Spark. */
export function unionOf(plans: readonly Plan[], options: Pick<Plan<'combine'>, 'byName'> = {}): Plan {
  const [first] = plans;
  if (first && plans.length === 1) return first;
  const half = plans.length >> 1;
  const [left, right] = [unionOf(plans.slice(0, half), options), unionOf(plans.slice(half), options)];
  return { kind: 'combine', left, right, how: 'union', all: true, ...options };
}
