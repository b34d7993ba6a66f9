// Reading a staging folder, so that each table takes each file once.
import { basename, join } from 'node:path';
import { ONLY } from '../../dag/keyed';
import type { ReadStep } from '../../dag/step';
import type { CheckOutcome, StepOutcome } from '../../graph/results';
import type { NewFile, StepOutput } from '../../graph/run-plan';
import { DataError, fn } from '../../sparkutils';
import { stageRejects } from '../../sparkutils/quality/quarantine';
import { sha256Of, stampOf } from '../../sparkutils/sources/files/locate';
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
  const { files, schemas, unfinished } = await findFiles(step, staging, context);
  const notices = unfinished
    .slice(0, 20)
    .map((path) => warning(step, 'reading', path, 'It is not whole yet, and is left for a later run.'));
  notices.push(...nifiWarnings(step, folder, schemas));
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
  const names = await listAvroFiles(folder.path);
  const tables = await Promise.all(
    writesTaking(step, context.steps).map(async (write) => {
      const table = context.platform().qualify(write.table.name);
      return { table, keys: await loadedKeys(table, tableAccessOf(context)) };
    }),
  );

  const files = new Map<string, NewFile>();
  const schemas: string[] = [];
  const unfinished: string[] = [];
  for (const name of names) {
    const path = join(folder.path, name);
    const stamp = await stampOf(path);
    const schema = await schemaOfWhole(folder.path, name);
    const key = schema && (await sha256Of({ name: path, path }, context.signal));
    if (!key || (await stampOf(path)) !== stamp) {
      unfinished.push(path);
      continue;
    }
    const takenBy = tables.filter(({ keys }) => keys.has(key)).map(({ table }) => table);
    if (files.has(key) || (takenBy.length === tables.length && !again)) continue;
    if (files.size === MAX_FILES) {
      throw new DataError(
        `A run can read up to ${MAX_FILES.toLocaleString('en')} files of ${folder.path}, and there are more. Move some aside for a later run.`,
      );
    }
    if (!schemas.includes(schema)) schemas.push(schema);
    files.set(key, { name, key, stamp, schema: schemas.indexOf(schema), takenBy });
  }
  return { files: [...files.values()], schemas, unfinished };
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
