// `dag.replicate`: a step that reads the log, a write for each table, and a task that advances the slot.
import type { TaskContext } from '../../dag/context';
import { DefinitionError } from '../../dag/definition-error';
import { keyed, keyedChecks, mapKeyed, ONLY, unkeyed } from '../../dag/keyed';
import { type ChangesStep, DatasetRef } from '../../dag/step';
import type { StepList } from '../../dag/step-list';
import type { StepOptions } from '../../dag/step-options';
import type { ChecksOn } from '../../dag/step-types';
import { conventionsIn } from '../../sparkutils/convert/conventions';
import { showField } from '../../sparkutils/plan/data-type';
import { requireFileOptions } from '../../sparkutils/sources/files/options';
import { rowsOfFiles } from '../../sparkutils/sources/files/source';
import { Table } from '../../sparkutils/tables/table';
import { parseTableName } from '../../sparkutils/tables/table-name';
import type { StepContext } from '../runtime/context';
import { addTask } from '../task/define';
import { addWrite } from '../write/define';
import { advanceAfterWrites } from './run';
import { type PostgresLog, slotUseOf } from './source';

export interface ReplicateOptions<Tables> extends Omit<StepOptions, 'when'> {
  /** By a table's key: its name in PostgreSQL, as `table` or `schema.table`, where that is not its own. */
  readonly from?: { readonly [K in keyof Tables]?: string };
  /** The zone of PostgreSQL's times that have none, where they are declared as `timestamp()`. Without it, UTC. */
  readonly assumeZone?: string;
  /** By a table's key. They run before that table is published. */
  readonly checks?: ChecksOn<Tables>;
}

type Options = Omit<ReplicateOptions<Record<string, Table>>, 'checks'> & { readonly checks?: object | undefined };

export function addReplication(
  list: StepList,
  name: string,
  source: PostgresLog,
  given: unknown,
  options: Options,
): never {
  const { from = {}, assumeZone, checks: declaredChecks, after, ...shared } = options;
  const tables = keyed<Table>(given, [Table], `Step "${name}" must be given a table`);
  const stray = Object.keys(from).find((key) => !tables.has(key));
  if (stray !== undefined) {
    throw new DefinitionError(`In the option "from" of step "${name}", "${stray}" is none of its tables.`);
  }
  const sources = [...tables].map(([key, table]) => from[key] ?? parseTableName(table.name).at(-1) ?? '');
  const slot = slotUseOf(list.named(name), source, sources);
  const conventions = conventionsIn(requireFileOptions({ assumeZone }));
  const checks = keyedChecks(name, declaredChecks, tables);
  if ([...checks.values()].flat().some(({ otherwise }) => otherwise === 'quarantined')) {
    throw new DefinitionError(
      `Step "${name}" cannot quarantine a row, as its table would keep an older version. Block or warn.`,
    );
  }

  return list.inGroup(name, after, () => {
    const read: ChangesStep = {
      ...list.base(list.named('read'), shared),
      kind: 'changes',
      slot,
      tables,
      conventions,
      usesSpark: true,
      reachesOutside: 'advances a slot',
      summary: `from the slot ${slot.name}`,
      node: () => ({ materialize: true }),
      fingerprint: () => [
        JSON.stringify([sources, [...tables.values()].map(({ fields }) => fields.map(showField)), conventions]),
      ],
    };
    list.add(read);

    const written = mapKeyed(tables, (table, key): DatasetRef => {
      const rows = new DatasetRef(read, key, rowsOfFiles(table));
      // Only a run can ask PostgreSQL for the key. Until then, all columns stand for it.
      const mode = { merge: table.fields.map((field) => field.name), latestBy: false } as never;
      const step = list.named(`write ${key === ONLY ? table.name : key}`);
      return addWrite(list, step, rows, table, { ...shared, mode, checks: checks.get(key) ?? [] });
    });

    const work = (_: unknown, run: TaskContext<never>) => advanceAfterWrites(read, run.worker as StepContext, run);
    const last = { ...shared, after: [...written.values()] };
    addTask(list, list.named('advance slot'), {}, work, last, { own: 'advance-slot', usesSpark: true });
    return unkeyed(written);
  });
}
