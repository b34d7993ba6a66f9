// Adding the steps that give rows.
import { STAGED_AT, StagingFolder } from '../../sparkutils/sources/staging/staging-folder';
import { Dataset } from '../../sparkutils/dataset/dataset';
import { Files, rowsOfFiles } from '../../sparkutils/sources/files/source';
import { rowsIn } from '../../sparkutils/tables/partitions';
import { outlineOf } from '../../sparkutils/sources/table/read';
import { Table } from '../../sparkutils/tables/table';
import { changeOf } from '../../sparkutils/tables/write-mode';
import type { RunContext, Target } from '../../dag/context';
import { DefinitionError } from '../../dag/definition-error';
import { type Keyed, keyed, keyedChecks, mapKeyed, ONLY, unkeyed } from '../../dag/keyed';
import { DatasetRef } from '../../dag/refs';
import type { Draft } from '../../dag/step-list';
import type { StepOptions } from '../../dag/step-options';
import type { UpdateOptions, WriteOptions } from '../../dag/step-types';
import type { Step, WriteStep } from '../../dag/step';
import { intervalOf, watermarkOf, type Window } from './window';

type Checked = StepOptions & { readonly checks?: object | undefined };

export function addRead(draft: Draft, name: string, tables: unknown, options: Checked & { window?: unknown }): never {
  const window = (options.window ?? 'interval') as Window;
  const all = keyed<Table | Files>(tables, [Table, Files], `Step "${name}" must read a table or files`);
  const named = new Map([...all].filter((entry): entry is [string, Table] => entry[1] instanceof Table));
  const files = new Map([...all].filter((entry): entry is [string, Files] => entry[1] instanceof Files));
  if (files.size > 0 && typeof window === 'object' && 'watermark' in window) {
    throw new DefinitionError(`Step "${name}" cannot read files by watermark. Load them into a table first.`);
  }
  const parts = mapKeyed(named, (table) => ({
    table,
    interval: table.partitionedBy && intervalOf(name, window, draft.run, draft.schedule),
  }));
  // Like a write, a read that the table's partitions cannot serve is refused before any run.
  for (const { table, interval } of parts.values()) if (interval) rowsIn(table, interval);
  const checks = keyedChecks(name, options.checks, all);
  return giving(
    draft,
    {
      ...draft.list.basics(name, [], options),
      kind: 'read',
      tables: parts,
      files,
      window,
      watermark: watermarkOf(name, window, named.values()),
      checks,
    },
    mapKeyed(all, (source) => (source instanceof Table ? outlineOf(source) : rowsOfFiles(source))),
  );
}

export function addStagingRead<R>(
  draft: Draft,
  name: string,
  folder: StagingFolder<R>,
  options: Checked & { again?: boolean },
): never {
  if (!(folder instanceof StagingFolder)) throw new DefinitionError(`Step "${name}" must read a stagingFolder().`);
  const outlines = new Map([[ONLY, rowsOfFiles({ fields: [...folder.fields, STAGED_AT] })]]);
  return giving(
    draft,
    {
      ...draft.list.basics(name, [], options),
      kind: 'read',
      tables: new Map(),
      files: new Map(),
      staging: { folder, again: options.again ?? false },
      window: 'all',
      watermark: undefined,
      checks: keyedChecks(name, options.checks, outlines),
    },
    outlines,
  );
}

export function addTransform<Params>(
  draft: Draft<Params>,
  name: string,
  inputs: unknown,
  transform: (inputs: never, run: RunContext<Params>) => unknown,
  options: Checked & { materialize?: boolean },
): never {
  const refs = keyed<DatasetRef>(inputs, [DatasetRef], `Step "${name}" must take the rows of an earlier step`);
  const apply = (given: Keyed<Dataset<unknown>>) =>
    keyed<Dataset<unknown>>(
      transform(unkeyed(given), draft.run),
      [Dataset],
      `Step "${name}" must return, without await, a dataset`,
    );
  const outlines = apply(mapKeyed(refs, (ref) => ref.outline));

  const declared = options.checks;
  const checks = (given: Keyed<Dataset<unknown>>) =>
    keyedChecks(
      name,
      typeof declared === 'function' ? (declared as (inputs: never) => object)(unkeyed(given)) : declared,
      outlines,
    );
  return giving(
    draft,
    {
      ...draft.list.basics(name, refs.values(), options),
      kind: 'transform',
      inputs: refs,
      apply,
      checks,
      outlines,
      materialize: options.materialize ?? false,
      checksSeeInputs: typeof declared === 'function',
    },
    outlines,
  );
}

export function addWrite<R>(
  draft: Draft,
  name: string,
  rows: unknown,
  table: Table<R>,
  options: WriteOptions<R>,
): never {
  if (!(rows instanceof DatasetRef) || !(table instanceof Table)) {
    throw new DefinitionError(`Step "${name}" must be given the rows of one earlier step, and then a table.`);
  }
  return writing(draft, name, new Map([[ONLY, rows]]), table, options as WriteOptions<unknown>);
}

export function addUpdate<Params, R>(
  draft: Draft<Params>,
  name: string,
  inputs: unknown,
  table: Table<R>,
  derive: (inputs: never, target: Target<R>, run: RunContext<Params>) => unknown,
  options: UpdateOptions<R>,
): never {
  const demand = `Step "${name}" must take {}, the rows of an earlier step`;
  const refs = keyed<DatasetRef>(inputs, [DatasetRef], demand, { orNone: true });
  if (!(table instanceof Table)) throw new DefinitionError(`Step "${name}" must be given a table.`);
  return writing(draft, name, refs, table, options as WriteOptions<unknown>, {
    latest: options.latest,
    derive: (given, target) => {
      const rows = derive(unkeyed(given), target as Target<R>, draft.run);
      if (rows === undefined || rows instanceof Dataset) return rows;
      throw new DefinitionError(`Step "${name}" must return, without await, a dataset or undefined.`);
    },
  });
}

function writing(
  draft: Draft,
  name: string,
  inputs: Keyed<DatasetRef>,
  table: Table,
  options: WriteOptions<unknown>,
  update?: WriteStep['update'],
): never {
  const chosen = options.mode ?? (table.insertOnly ? 'append' : undefined);
  const interval = table.partitionedBy && chosen === undefined ? draft.run.interval : undefined;
  const mode = chosen ?? (interval ? { replace: interval } : 'replace');
  // A mode that the table cannot take is refused before any run.
  changeOf(table, mode);
  const basics = draft.list.basics(name, inputs.values(), options);
  return giving(
    draft,
    { ...basics, kind: 'write', inputs, update, table, interval, mode, checks: options.checks ?? [] },
    new Map([[ONLY, outlineOf(table)]]),
  );
}

function giving({ list }: Draft, step: Step, outlines: Keyed<Dataset<unknown>>): never {
  list.add(step);
  return unkeyed(mapKeyed(outlines, (outline, key) => new DatasetRef(step, key, outline)));
}
