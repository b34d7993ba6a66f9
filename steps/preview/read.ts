// What a read step would give now.
import { mapKeyed, ONLY } from '../../dag/keyed';
import { requirePaths } from '../../dag/paths';
import { type Datasets, type Inputs, type ReadStep, type Step, TaskRef } from '../../dag/step';
import type { Dataset } from '../../sparkutils';
import { inBatches } from '../../sparkutils/places/batches';
import { locate } from '../../sparkutils/sources/files/locate';
import { type FileRequest, type FileRows, withFiles } from '../../sparkutils/sources/files/read';
import { rowsOfFiles } from '../../sparkutils/sources/files/source';
import { listAvroFiles, schemaOfWhole } from '../../sparkutils/sources/staging/avro-files';
import { type AvroRecords, withAvroRecords } from '../../sparkutils/sources/staging/avro-records';
import { STAGED_AT } from '../../sparkutils/sources/staging/staging-folder';
import { readVersion } from '../../sparkutils/sources/table/read';
import { type Mark, readSince, sinceMark } from '../../sparkutils/sources/table/watermark';
import { eventIn } from '../../sparkutils/stores/environment/log';
import { inProduction } from '../../sparkutils/tables/table-name';
import { writeFedBy } from '../read/define';
import { pinAll } from '../read/run';
import { readerOf } from '../read/watermark';
import type { PreviewContext } from './context';

export async function withRowsRead<T>(
  step: ReadStep,
  inputs: Inputs,
  context: PreviewContext,
  use: (results: Datasets) => Promise<T>,
): Promise<T> {
  if (step.staging) return withStagedRows(step, step.staging, context, use);
  const { platform, signal } = context;
  const { watermark, samples } = step;
  const tables = new Map<string, Dataset<unknown>>();
  for (const { key, table, name, version, interval } of await pinAll(step, platform)) {
    const mark = watermark && (await recordedMark(step, name, context));
    const since = mark && (await sinceMark(platform, table, watermark, mark));
    tables.set(
      key,
      since
        ? readSince(platform, table, version, watermark, since)
        : readVersion(platform, table, version, { interval }),
    );
  }

  const requests = new Map<string, FileRequest>();
  for (const [key, { path, fields, options }] of step.files) {
    const { found } = await locate(path instanceof TaskRef ? requirePaths(inputs.get(key), path.step) : path);
    requests.set(key, { files: found, target: { fields, options, samples } });
  }
  const keys = [...requests.keys()];
  const opened = (read: readonly FileRows[]) =>
    mapKeyed(step.files, (files, key) => rowsOfFiles(files, platform.engine, read[keys.indexOf(key)]?.rows));
  return withFiles(
    platform.engine,
    [...requests.values()],
    (read) => use(new Map([...tables, ...opened(read)])),
    signal,
  );
}

/** A run would first bring the records into line with the table. This only looks. */
export async function recordedMark(step: Step, source: string, context: PreviewContext): Promise<Mark | null> {
  const { platform, records, steps, series } = context;
  const table = platform.qualify(writeFedBy(step, steps).table.name);
  if (!(await platform.store.describe(platform.engine, table))) return null;
  const isPinned = eventIn(await records.environments.entriesOf(table), 'pin');
  return records.watermarks.current(
    isPinned ? table : inProduction(table),
    readerOf(series, source, step.watermark?.column ?? ''),
  );
}

/** All that are in the folder, also those that are loaded already. */
async function withStagedRows<T>(
  { samples }: ReadStep,
  { folder }: NonNullable<ReadStep['staging']>,
  { platform: { engine } }: PreviewContext,
  use: (results: Datasets) => Promise<T>,
): Promise<T> {
  const listed = (await listAvroFiles(folder.path)) ?? [];
  const schemas = await inBatches(listed, schemaOfWhole);
  const files = listed.flatMap(({ name }, place) =>
    schemas[place] ? { name, schema: schemas.indexOf(schemas[place]) } : [],
  );
  const useRows = ({ rows, undeclared = [] }: Partial<AvroRecords>) =>
    use(new Map([[ONLY, rowsOfFiles({ fields: [...folder.fields, ...undeclared, STAGED_AT] }, engine, rows)]]));
  return files.length === 0 ? useRows({}) : withAvroRecords(engine, { folder, files, known: [], samples }, useRows);
}
