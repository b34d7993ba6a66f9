// Spark shuffles once for a window and again for an aggregate above it. If they have keys in common, once will do.
import { call, columnRef, type Expression, type Named } from '../expression';
import type { Plan } from '../plan';

export interface SharedShuffle {
  /** The window's input, which costs no more than a scan. */
  readonly rows: Plan;
  /** The keys in common, by their names there. */
  readonly keys: readonly string[];
  /** The same, by their names in the aggregate. */
  readonly grouped: readonly string[];
  /** The aggregate's input, with those rows shuffled by those keys alone. */
  readonly input: Plan;
}

/** For each of the aggregate's keys that is still a plain column, its name further down. */
type Trail = ReadonlyMap<string, string>;

export function sharedShuffleUnder({ input, keys }: Plan<'aggregate'>): SharedShuffle | undefined {
  return descend(input, follow(new Map(keys.map(({ name }) => [name, name])), keys));
}

/** Through whatever leaves each row in its partition. */
function descend(plan: Plan, trail: Trail): SharedShuffle | undefined {
  const via = (below: SharedShuffle | undefined, rebuilt: (input: Plan) => Plan) =>
    below && { ...below, input: rebuilt(below.input) };
  switch (plan.kind) {
    case 'filter':
    case 'observe':
      return via(descend(plan.input, trail), (input) => ({ ...plan, input }));
    case 'join': {
      const isBroadcast = plan.right.kind === 'hint' && plan.right.name === 'broadcast';
      if (!isBroadcast || plan.how === 'right' || plan.how === 'full') return undefined;
      return via(descend(plan.left, follow(trail, plan.columns)), (left) => ({ ...plan, left }));
    }
    case 'project': {
      const below = follow(trail, plan.columns);
      return atWindow(plan, below) ?? via(descend(plan.input, below), (input) => ({ ...plan, input }));
    }
    default:
      return undefined;
  }
}

function atWindow(plan: Plan<'project'>, trail: Trail): SharedShuffle | undefined {
  const [numbered, ...others] = plan.columns.filter(({ value }) => value.kind === 'window');
  if (numbered?.value.kind !== 'window' || others.length > 0) return undefined;
  const window = numbered.value;
  const isKey = (name: string) => window.partitionBy.some((key) => key.kind === 'column' && key.name === name);
  const shared = new Map([...trail].filter(([, name]) => isKey(name)));
  const stored = inTable(plan.input, shared);
  // With as many keys as the window, Spark shares the shuffle by itself. And a day alone would be one task.
  if (shared.size === window.partitionBy.length || stored?.names.size !== shared.size) return undefined;
  if ([...stored.names.values()].every((name) => name === stored.table.partitionedBy)) return undefined;

  const keys = [...shared.values()];
  const value = { ...window, partitionBy: [hashOf(keys), ...window.partitionBy] };
  const input: Plan = {
    ...plan,
    input: { kind: 'repartition', input: plan.input, partitions: undefined, by: keys.map(columnRef) },
    columns: plan.columns.map((column) => (column === numbered ? { ...column, value } : column)),
  };
  return { rows: plan.input, keys, grouped: [...shared.keys()], input };
}

/** To sort by first. Spark compares the first eight bytes of the first key cheaply, and everything after them dearly. */
export const hashOf = (keys: readonly string[]): Expression => call('xxhash64', ...keys.map(columnRef));

/** A table's own columns have no collation, so values that are equal have the same hash. */
export function inTable(plan: Plan, names: Trail): { table: Plan<'table'>; names: Trail } | undefined {
  if (plan.kind === 'table') return { table: plan, names };
  if (plan.kind === 'filter' || plan.kind === 'observe') return inTable(plan.input, names);
  const isPlain = plan.kind === 'project' && plan.columns.every(({ value }) => value.kind !== 'window');
  return isPlain ? inTable(plan.input, follow(names, plan.columns)) : undefined;
}

function follow(trail: Trail, columns: readonly Named[]): Trail {
  const sources = new Map(columns.map(({ name, value }) => [name, value]));
  return new Map(
    [...trail].flatMap(([key, name]) => {
      const source = sources.get(name);
      return source?.kind === 'column' && source.side !== 'right' ? [[key, source.name]] : [];
    }),
  );
}
