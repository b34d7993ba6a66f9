// Where each column that a run writes comes from.
import { basename } from 'node:path';
import { tracer } from '../sparkutils/plan/lineage';
import type { Plan } from '../sparkutils/plan/plan';
import { qualify } from '../sparkutils/tables/table-name';
import { rowInputsOf, type Step } from './step';

/** `table` is a qualified name, or `file:` and the last part of a path. */
export interface ColumnName {
  readonly table: string;
  readonly column: string;
}

export interface ColumnSources extends ColumnName {
  readonly step: string;
  readonly sources: readonly ColumnName[];
  /** Whether it passes through raw SQL, and so may have other sources too. */
  readonly unknown: boolean;
}

export const FILE = 'file:';

export const keyOf = ({ table, column }: ColumnName) => JSON.stringify([table, column]);

export function columnSources(steps: readonly Step[], database: string): ColumnSources[] {
  const trace = tracer();
  const files = filesIn(steps);
  return steps.flatMap((step) => {
    if (step.kind !== 'write') return [];
    const table = qualify(step.table.name, database);
    const plans = step.lineage().map(({ relation }) => relation.plan);
    return step.table.fields.map(({ name: column }) => {
      const origins = plans.map((plan) => trace(plan, column));
      const found = origins
        .flatMap(({ columns }) => [...columns])
        .flatMap(([source, names]) =>
          [...names].map((name) => ({ table: files.get(source) ?? qualify(source.name, database), column: name })),
        );
      const sources = new Map(found.map((source) => [keyOf(source), source]));
      // An update that keeps a stored value has not got it from anywhere new.
      sources.delete(keyOf({ table, column }));
      const unknown = origins.some((each) => each.unknown);
      return { table, column, step: step.name, sources: [...sources.values()], unknown };
    });
  });
}

/** In a plan, all files look like one table, so they are told apart by identity. */
function filesIn(steps: readonly Step[]): Map<Plan, string> {
  const refs = steps.flatMap((step) => [...rowInputsOf(step).values()]);
  return new Map(
    refs.flatMap(({ step, key, placeholder }) => {
      const path = step.kind === 'read' ? step.paths.get(key) : undefined;
      return path === undefined ? [] : [[placeholder.relation.plan, `${FILE}${basename(path)}`]];
    }),
  );
}
