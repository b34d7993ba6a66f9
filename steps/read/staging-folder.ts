// Reading a staging folder, so that each table takes each file once.
import { basename } from 'node:path';
import { ONLY } from '../../dag/keyed';
import type { ReadStep } from '../../dag/step';
import type { CheckOutcome, StepOutcome } from '../../graph/results';
import type { NewFile, StepOutput } from '../../graph/run-plan';
import { DataError, fn } from '../../sparkutils';
import { inBatches } from '../../sparkutils/places/batches';
import { joinPath } from '../../sparkutils/places/paths';
import type { StoredFile } from '../../sparkutils/places/place';
import { stageRejects } from '../../sparkutils/quality/quarantine';
import { sha256Of, tagOf } from '../../sparkutils/sources/files/bytes';
import { isUnchanged } from '../../sparkutils/sources/files/locate';
import { listAvroFiles, schemaOfWhole } from '../../sparkutils/sources/staging/avro-files';
import { type AvroRecords, withAvroRecords } from '../../sparkutils/sources/staging/avro-records';
import type { StagedWrite } from '../../sparkutils/tables/store';
import { loadedKeys } from '../../state/table-records';
import { checkSetsOf, originOf, publishRejects, runChecksNow } from '../runtime/checks';
import { type StepContext, tableAccessOf } from '../runtime/context';
import { declaring } from '../runtime/upstream';
import { nifiWarnings, warning } from '../runtime/warnings';
import { writesTaking } from './define';

type Folder = NonNullable<ReadStep['staging']>;

/** Their list is handed to each write, and Temporal takes 2 MB in a payload. */
const MAX_FILES = 5000;

/** Lists the files that some table lacks, and moves their invalid records to the quarantine. */
export async function readStaging(
  step: ReadStep,
  staging: Folder,
  begun: StepOutput,
  context: StepContext,
): Promise<StepOutcome> {
  const { folder } = staging;
  const { files, schemas, unfinished, isMissing } = await findFiles(step, staging, context);
  const notices = unfinished
    .slice(0, 20)
    .map((path) => warning(step, 'reading', path, 'It is not whole yet, and is left for a later run.'));
  notices.push(...nifiWarnings(step, folder, schemas));
  if (isMissing) {
    notices.push(warning(step, 'reading', folder.path, 'Nothing is there. If something should be, check the path.'));
  }
  if (files.length === 0) return { handoff: { ...begun, staged: [] }, checks: notices };

  const reading = { folder, files, known: [], samples: step.samples };
  return withAvroRecords(context.platform().engine, reading, async (records) => {
    const output = { ...begun, staged: files, ...declaring([[ONLY, records.undeclared]]) };
    const opened = { ...context, upstream: context.upstream.with(output).withAvroRows(step, records.rows) };
    const { valid, verdict } = await quarantineInvalid(step, folder.path, files, records, opened);
    const checkSets = checkSetsOf(opened, step, opened.upstream.resultsOf(step), new Map(), 'now');
    return {
      handoff: output,
      read: [{ table: folder.path, rows: valid, snapshot: null }],
      checks: [...notices, ...verdict, ...(await runChecksNow(opened, step, [...checkSets.values()]))],
    };
  });
}

async function findFiles(step: ReadStep, { folder, again }: Folder, context: StepContext) {
  const tables = await Promise.all(
    writesTaking(step, context.steps).map(async (write) => {
      const table = context.platform().qualify(write.table.name);
      const keys = await loadedKeys(table, tableAccessOf(context));
      return { table, keys, byTag: await context.records.loads.keysByTag(table) };
    }),
  );

  const isLoaded = (file: StoredFile) => tables.every(({ keys, byTag }) => keys.has(byTag.get(tagOf(file)) ?? ''));
  const listed = await listAvroFiles(folder.path, (file) => again || !isLoaded(file));

  const wanted = new Set<string>();
  const examined = await inBatches(listed ?? [], async (file) => {
    const schema = await schemaOfWhole(file);
    const key = schema && (await sha256Of(file, context.signal));
    if (!key || !(await isUnchanged(file))) return { file };
    const takenBy = tables.filter(({ keys }) => keys.has(key)).map(({ table }) => table);
    if ((again || takenBy.length < tables.length) && wanted.add(key).size > MAX_FILES) {
      throw new DataError(
        `A run can read up to ${MAX_FILES.toLocaleString('en')} files of ${folder.path}, and there are more. Move some aside for a later run.`,
      );
    }
    return { file, whole: { key, schema, takenBy } };
  });

  const files: NewFile[] = [];
  const schemas: string[] = [];
  for (const { file, whole } of examined) {
    // Of several files with the same bytes, only the first is taken.
    if (!whole || !wanted.delete(whole.key)) continue;
    if (!schemas.includes(whole.schema)) schemas.push(whole.schema);
    files.push({
      ...whole,
      name: file.name,
      tag: tagOf(file),
      stamp: file.stamp,
      schema: schemas.indexOf(whole.schema),
    });
  }
  const unfinished = examined.flatMap(({ file, whole }) => (whole ? [] : joinPath(folder.path, file.name)));
  return { files, schemas, unfinished, isMissing: !listed };
}

/** Each file has a batch of its own in the quarantine, so however often it is read, its records are there once. */
async function quarantineInvalid(
  step: ReadStep,
  folder: string,
  files: readonly NewFile[],
  { verdicts }: AvroRecords,
  context: StepContext,
) {
  const counts = await verdicts
    .groupBy('file')
    .agg((v) => ({ records: fn.count(), invalid: fn.count(v.reason), reason: fn.min(v.reason) }))
    .collect();
  const withInvalid = counts.filter(({ invalid }) => invalid > 0n).sort((a, b) => a.file - b.file);
  const rejects: StagedWrite[] = [];
  for (const { file } of withInvalid) {
    const { name, key } = files[file] as NewFile;
    const rows = verdicts
      .filter((v) => v.file.eq(file))
      .dropNulls('reason')
      .select((v) => ({ reason: fn.concat(`${name}: `, v.reason) }), 'record');
    const origin = { ...originOf(context, step), variant: undefined, id: key, repeats: false };
    rejects.push(
      ...(await stageRejects(context.platform(), { step: step.name, name: basename(folder) }, rows, origin)),
    );
  }

  const total = (of: 'records' | 'invalid') => counts.reduce((sum, each) => sum + Number(each[of]), 0);
  const offenders = total('invalid');
  const [first] = withInvalid;
  const outcome: Pick<CheckOutcome, 'status' | 'message'> = first
    ? {
        status: 'quarantined',
        message: `${offenders === 1 ? '1 record does' : `${offenders} records do`} not fit, such as in ${files[first.file]?.name}: ${first.reason}`,
      }
    : { status: 'passed' };
  const checks = [{ name: 'fits its schema', on: folder, offenders, ...outcome }];
  return { valid: total('records') - offenders, verdict: await publishRejects(context, step, { checks, rejects }) };
}
