import { call, type Expression, mapColumns, type Named, type SortNode, walk } from './expression';

export type JoinKind = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';

type Options = Readonly<Record<string, string>>;

interface Nodes {
  /** A table by its name, whichever version `source` reads. A plan that is only outlined has no source. */
  table: { name: string; source: Plan | undefined };
  catalog: { identifier: string; options: Options };
  files: { format: string; paths: readonly string[]; options: Options };
  /** Rows in Arrow's stream format. */
  local: { arrow: Uint8Array };
  sql: { text: string; args: Readonly<Record<string, Expression>>; database?: string };
  project: { input: Plan; columns: readonly Named[] };
  /** A projection in which one column makes several rows. */
  generate: { input: Plan; columns: readonly Named[] };
  /** New names for all columns, by position. */
  relabel: { input: Plan; names: readonly string[] };
  filter: { input: Plan; condition: Expression };
  aggregate: { input: Plan; keys: readonly Named[]; values: readonly Named[] };
  join: { left: Plan; right: Plan; how: JoinKind | 'cross'; on: Expression | undefined; columns: readonly Named[] };
  /** Both sides have the same columns in the same order. */
  combine: { left: Plan; right: Plan; how: 'union' | 'intersect' | 'except'; all: boolean };
  distinct: { input: Plan };
  sort: { input: Plan; keys: readonly SortNode[] };
  limit: { input: Plan; rows: number };
  sample: { input: Plan; fraction: number; seed: number };
  repartition: { input: Plan; partitions: number | undefined; by: readonly Expression[] };
  coalesce: { input: Plan; partitions: number };
  hint: { input: Plan; name: string };
  /** Aggregates that Spark works out in passing, and reports beside the result. */
  observe: { input: Plan; name: string; metrics: readonly Named[] };
}

export type PlanKind = keyof Nodes;

/** What to compute. Plain, immutable data, which `wire/` turns into protocol messages. */
export type Plan<K extends PlanKind = PlanKind> = { [Kind in K]: { readonly kind: Kind } & Readonly<Nodes[Kind]> }[K];

export function inputsOf(plan: Plan): Plan[] {
  if ('left' in plan) return [plan.left, plan.right];
  if ('input' in plan) return [plan.input];
  return plan.kind === 'table' && plan.source ? [plan.source] : [];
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
  const passedOn = new Set<string>();
  for (const { value } of columns) {
    for (const part of walk(value)) {
      if (part.kind === 'sql') return { kind: 'project', input, columns };
      if (part.kind !== 'column' || below.get(part.name)?.kind === 'column') continue;
      // A computed column may only be passed on, and only once, or it would be computed twice.
      if (part !== value || passedOn.has(part.name) || !below.has(part.name))
        return { kind: 'project', input, columns };
      passedOn.add(part.name);
    }
  }
  return {
    ...input,
    columns: columns.map(({ name, value }) => ({
      name,
      value: mapColumns(value, (column) => below.get(column.name) ?? column),
    })),
  };
}
