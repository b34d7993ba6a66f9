// Reading a staging folder, so that each table takes each file once.
import { basename, join } from 'node:path';
import { writesTaking } from '../../dag/flow';
import { ONLY } from '../../dag/keyed';
import type { ReadStep, WriteStep } from '../../dag/step';
import type { CheckOutcome } from '../../graph/results';
import type { Handoff, NewFile } from '../../graph/run-plan';
import { DataError, fn } from '../../sparkutils';
import { listAvroFiles, schemaOfWhole } from '../../sparkutils/sources/staging/avro-files';
import { type StagedRecords, withStagedRecords } from '../../sparkutils/sources/staging/avro-records';
import { sha256Of, stampOf } from '../../sparkutils/sources/files/locate';
import { stageRejects } from '../../sparkutils/quality/quarantine';
import type { StagedWrite } from '../../sparkutils/tables/store';
import { warning } from '../shared/files';
import type { StepOutcome } from '../../activities/messages';
import { declaring, undeclaredBy } from '../shared/upstream';
import { inspect, originOf, publishRejects, settleNow } from '../shared/checks';
import { type StepContext, tablesFor } from '../shared/context';
import { loadedKeys } from '../../state/table-records';

type Staging = NonNullable<ReadStep['staging']>;

/** Their list is handed to each write, and Temporal takes 2 MB in a payload. */
const MAX_FILES = 5000;

/** Lists the files that some table lacks, and moves their invalid records to the quarantine. */
export async function readStaging(
  step: ReadStep,
  staging: Staging,
  begun: Handoff,
  context: StepContext,
): Promise<StepOutcome> {
  const { folder } = staging;
  const { files, unfinished } = await findFiles(step, staging, context);
  const notices = unfinished
    .slice(0, 20)
    .map((path) => warning(step, path, ['It is not whole yet, and is left for a later run.']));
  if (files.length === 0) return { handoff: { ...begun, staged: [] }, checks: notices };

  const reading = { folder, files, known: [], samples: step.samples };
  return withStagedRecords(context.platform().engine, reading, async (records) => {
    const handoff = { ...begun, staged: files, ...declaring([[ONLY, records.undeclared]]) };
    const opened = { ...context, rebuild: context.rebuild.and(handoff).opening(step, records.rows) };
    const { valid, verdict } = await sift(step, folder.path, files, records, opened);
    const inspections = inspect(opened, step, opened.rebuild.resultsOf(step), new Map(), 'now');
    return {
      handoff,
      read: [{ table: folder.path, rows: valid, snapshot: null }],
      checks: [...notices, ...verdict, ...(await settleNow(opened, step, [...inspections.values()]))],
    };
  });
}

async function findFiles(step: ReadStep, { folder, again }: Staging, context: StepContext) {
  const names = await listAvroFiles(folder.path);
  const tables = await Promise.all(
    writesTaking(step, context.steps).map(async (write) => {
      const table = context.platform().qualify(write.table.name);
      return { table, keys: await loadedKeys(table, tablesFor(context)) };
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
  return { files: [...files.values()], unfinished };
}

/** Each file has a batch of its own in the quarantine, so however often it is read, its records are there once. */
async function sift(
  step: ReadStep,
  folder: string,
  files: readonly NewFile[],
  { verdicts }: StagedRecords,
  context: StepContext,
) {
  const counts = await verdicts
    .groupBy('file')
    .agg((v) => ({ records: fn.count(), invalid: fn.count(v.reason), reason: fn.min(v.reason) }))
    .collect();
  const spoilt = counts.filter(({ invalid }) => invalid > 0n).sort((a, b) => a.file - b.file);
  const rejects: StagedWrite[] = [];
  for (const { file } of spoilt) {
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
  const [first] = spoilt;
  const outcome: Pick<CheckOutcome, 'status' | 'message'> = first
    ? {
        status: 'quarantined',
        message: `${offenders === 1 ? '1 record does' : `${offenders} records do`} not fit, such as in ${files[first.file]?.name}: ${first.reason}`,
      }
    : { status: 'passed' };
  const checks = [{ name: 'fits its schema', on: folder, offenders, ...outcome }];
  return { valid: total('records') - offenders, verdict: await publishRejects(context, step, { checks, rejects }) };
}

/** For each staging folder that feeds a write, the files that it is to read. */
export function filesFor({ table }: WriteStep, { rebuild, steps, platform }: StepContext) {
  const name = platform().qualify(table.name);
  return rebuild.handoffs.flatMap((handoff) => {
    const step = steps.get(handoff.step);
    if (step?.kind !== 'read' || !step.staging) return [];
    const { folder, again } = step.staging;
    const lacking = (handoff.staged ?? []).filter(({ takenBy }) => !takenBy.includes(name));
    const files = again ? (handoff.staged ?? []) : lacking;
    return [{ step, folder, files, lacking, known: undeclaredBy(handoff, ONLY), samples: step.samples }];
  });
}

/** Runs `work` with those files open. */
export async function withStagedFiles<T>(
  [first, ...rest]: ReturnType<typeof filesFor>,
  context: StepContext,
  work: (context: StepContext) => Promise<T>,
): Promise<T> {
  if (!first) return work(context);
  if (first.files.length === 0) return withStagedFiles(rest, context, work);
  return withStagedRecords(context.platform().engine, first, async ({ rows }) => {
    const result = await withStagedFiles(
      rest,
      { ...context, rebuild: context.rebuild.opening(first.step, rows) },
      work,
    );
    for (const { name, stamp } of first.files) {
      const path = join(first.folder.path, name);
      if ((await stampOf(path)) !== stamp) {
        throw new DataError(`${path} has changed since this run began to read it. Start a new run.`);
      }
    }
    return result;
  });
}
