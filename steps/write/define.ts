import type { RunContext, Target } from '../../dag/context';
import { DefinitionError } from '../../dag/definition-error';
import { fingerprintOfRows } from '../../dag/fingerprint';
import { keyed, ONLY, unkeyed } from '../../dag/keyed';
import { DatasetRef, firstRowsOf, placeholdersOf, type WriteStep } from '../../dag/step';
import type { StepList } from '../../dag/step-list';
import type { StepOptions } from '../../dag/step-options';
import type { Check, Timestamp } from '../../sparkutils';
import { Dataset } from '../../sparkutils/dataset/dataset';
import type { NamesOfType } from '../../sparkutils/plan/value-types';
import { dependsOnTable } from '../../sparkutils/quality/check';
import { placeholderOf } from '../../sparkutils/sources/table/read';
import { Table } from '../../sparkutils/tables/table';
import { qualify } from '../../sparkutils/tables/table-name';
import { changeOf, cutsPartitions, type MergeMode } from '../../sparkutils/tables/write-mode';
import { columnsUnknown } from '../transform/define';

export interface WriteOptions<R, Flag extends string = never> extends StepOptions {
  /** In place of replacing the run's interval: replace the whole table, append to it, or merge into it by a key. */
  readonly mode?: 'replace' | 'append' | MergeMode<R, Flag>;
  /** They run on the staged rows, which no reader can see yet. */
  readonly checks?: readonly Check<R>[];
}

export interface UpdateOptions<R, Flag extends string = never> extends WriteOptions<R, Flag> {
  /** A column whose greatest value the function is told, to pick out what is newer. */
  readonly latest?: NamesOfType<R, Timestamp>;
}

export function addWrite<R>(
  list: StepList,
  name: string,
  rows: unknown,
  table: Table<R>,
  options: WriteOptions<R, string>,
): never {
  if (!(rows instanceof DatasetRef) || !(table instanceof Table)) {
    throw new DefinitionError(`Step "${name}" must be given the rows of one earlier step, and then a table.`);
  }
  return add(list, name, { inputs: new Map([[ONLY, rows]]), table }, options as WriteOptions<unknown>);
}

export function addUpdate<Params, R>(
  list: StepList<Params>,
  name: string,
  given: unknown,
  table: Table<R>,
  derive: (inputs: never, target: Target<R>, run: RunContext<Params>) => unknown,
  options: UpdateOptions<R, string>,
): never {
  const demand = `Step "${name}" must take {}, the rows of an earlier step`;
  const inputs = keyed<DatasetRef>(given, [DatasetRef], demand, { orNone: true });
  if (!(table instanceof Table)) throw new DefinitionError(`Step "${name}" must be given a table.`);
  const unknown = [...inputs.values()].find(({ placeholder }) => placeholder.columns.length === 0);
  if (unknown) throw columnsUnknown(name, unknown.step);
  const update: WriteStep['update'] = {
    latest: options.latest,
    derive(datasets, target) {
      const rows = derive(unkeyed(datasets), target as Target<R>, list.run);
      if (rows === undefined || rows instanceof Dataset) return rows;
      throw new DefinitionError(`Step "${name}" must return, without await, a dataset or undefined.`);
    },
  };
  return add(list, name, { inputs, table, update }, options as WriteOptions<unknown>);
}

function add(
  list: StepList,
  name: string,
  write: Pick<WriteStep, 'inputs' | 'table' | 'update'>,
  options: WriteOptions<unknown>,
): never {
  const { inputs, table, update } = write;
  const checks = options.checks ?? [];
  const chosen = options.mode ?? (table.insertOnly ? 'append' : undefined);
  const interval = table.partitionedBy && chosen === undefined ? list.run.interval : undefined;
  const mode = chosen ?? (interval ? { replace: interval } : 'replace');
  // A mode that the table cannot take is refused before any run.
  changeOf(table, mode);
  const rows = placeholderOf(table);

  const step: WriteStep = {
    ...list.base(name, options, inputs),
    ...write,
    kind: 'write',
    interval,
    mode,
    checks: () => new Map([[ONLY, checks]]),
    summary: `to ${table.name}`,
    node: ({ database }) => ({
      exclusive:
        update || dependsOnTable(mode, checks) || cutsPartitions(table, mode)
          ? qualify(table.name, database)
          : undefined,
      appends: mode === 'append' || undefined,
    }),
    fingerprint({ inputsOf }) {
      const plans = fingerprintOfRows(new Map([[ONLY, firstRowsOf(write, inputsOf(write))]]));
      const isUsualMode = interval !== undefined || (mode === 'replace' && !table.partitionedBy);
      return [`${plans} ${table.name}${isUsualMode ? '' : ` ${JSON.stringify(mode)}`}`];
    },
    lineage() {
      // An update may have one plan for an empty table and another for a filled one.
      const filled = { rows, isNew: false, latest: '2024-01-01T00:00:00.000000Z', runId: '' };
      const later = update?.derive(placeholdersOf(write), filled);
      return [firstRowsOf(write), ...(later ? [later] : [])];
    },
  };
  return list.addWithRows(step, new Map([[ONLY, rows]]));
}
