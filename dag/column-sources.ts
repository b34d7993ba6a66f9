// Where each column that a run writes comes from.
import { basename } from 'node:path';
import { showName } from '../sparkutils/plan/data-type';
import { ANY_COLUMN, tracer } from '../sparkutils/plan/lineage';
import { nodesOf, type Plan } from '../sparkutils/plan/plan';
import { qualify } from '../sparkutils/tables/table-name';
import { placeholdersOf, rowInputsOf, type Step } from './step';

/** `table` is a qualified name, `file:` and the last part of a path or the name that a read gives it, `extract:` and a step's name, or `postgres:` and a table's. */
export interface ColumnName {
  readonly table: string;
  readonly column: string;
}

export interface ColumnSources extends ColumnName {
  readonly step: string;
  readonly sources: readonly ColumnName[];
  /** Whether it passes through SQL or code that cannot be followed, and so may have other sources too. */
  readonly unknown: boolean;
}

const [FILE, EXTRACT, POSTGRES] = ['file:', 'extract:', 'postgres:'];

/** No table's name has a colon. */
export const isTable = (source: string) => !source.includes(':');

export const showColumn = ({ table, column }: ColumnName) =>
  column === ANY_COLUMN ? `${table} (by table only)` : `${table}.${showName(column)}`;

export const keyOf = ({ table, column }: ColumnName) => JSON.stringify([table, column]);

export function columnSources(steps: readonly Step[], database: string): ColumnSources[] {
  const trace = tracer();
  const files = filesIn(steps);
  const nameOf = (source: Plan<'table'>) => files.get(source) ?? qualify(source.name, database);
  const ofExtracts = steps.flatMap((step) => {
    if (step.kind !== 'extract') return [];
    const plans = [...placeholdersOf(step).values()].map(({ relation }) => relation.plan);
    const tables = new Set(nodesOf(...plans).flatMap((node) => (node.kind === 'table' ? nameOf(node) : [])));
    const sources = [...tables].map((table) => ({ table, column: ANY_COLUMN }));
    const own = { table: `${EXTRACT}${step.name}`, step: step.name, sources, unknown: true };
    return sources.length > 0 ? step.fields.map(({ name: column }) => ({ ...own, column })) : [];
  });
  const ofWrites = steps.flatMap((step) => {
    if (step.kind !== 'write') return [];
    const table = qualify(step.table.name, database);
    const plans = step.lineage().map(({ relation }) => relation.plan);
    return step.table.fields.map(({ name: column }) => {
      const origins = plans.map((plan) => trace(plan, column));
      const found = origins
        .flatMap(({ columns }) => [...columns])
        .flatMap(([source, names]) => [...names].map((name) => ({ table: nameOf(source), column: name })));
      const sources = new Map(found.map((source) => [keyOf(source), source]));
      // An update that keeps a stored value has not got it from anywhere new.
      sources.delete(keyOf({ table, column }));
      const unknown = origins.some((each) => each.unknown);
      return { table, column, step: step.name, sources: [...sources.values()], unknown };
    });
  });
  return [...ofExtracts, ...ofWrites];
}

/** The path that each name of files stands for, where that is one path, and the same in every run. */
export function pathsByName(steps: readonly Step[]): Map<string, string> {
  const paths = new Set(
    steps.flatMap((step) =>
      step.kind === 'read' ? [...step.paths].flatMap(([key, path]) => (step.varying?.has(key) ? [] : path)) : [],
    ),
  );
  const isAlone = (path: string) => [...paths].every((other) => other === path || basename(other) !== basename(path));
  return new Map([...paths].filter(isAlone).map((path) => [`${FILE}${basename(path)}`, path]));
}

/** In a plan, all files and extracts look like one table, so they are told apart by identity. */
function filesIn(steps: readonly Step[]): Map<Plan, string> {
  const refs = steps.flatMap((step) => [...rowInputsOf(step).values()]);
  return new Map(
    refs.flatMap(({ step, key, placeholder }): [Plan, string][] => {
      if (step.kind === 'extract') return [[placeholder.relation.plan, `${EXTRACT}${step.name}`]];
      if (step.kind === 'changes') {
        return [[placeholder.relation.plan, `${POSTGRES}${step.slot.tables[[...step.tables.keys()].indexOf(key)]}`]];
      }
      const path = step.kind === 'read' ? step.paths.get(key) : undefined;
      if (step.kind !== 'read' || path === undefined) return [];
      return [[placeholder.relation.plan, `${FILE}${step.varying?.has(key) ? key || step.name : basename(path)}`]];
    }),
  );
}
