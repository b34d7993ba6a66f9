// The files of staging folders that a write takes.
import { join } from 'node:path';
import { ONLY } from '../../dag/keyed';
import type { WriteStep } from '../../dag/step';
import { DataError } from '../../sparkutils';
import { stampOf } from '../../sparkutils/sources/files/locate';
import { withAvroRecords } from '../../sparkutils/sources/staging/avro-records';
import type { StepContext } from '../runtime/context';
import { undeclaredBy } from '../runtime/upstream';

/** For each staging folder that feeds a write, the files that it is to read. */
export function stagingFilesFor({ table }: WriteStep, { upstream, steps, platform }: StepContext) {
  const name = platform().qualify(table.name);
  return upstream.outputs.flatMap((output) => {
    const step = steps.get(output.step);
    if (step?.kind !== 'read' || !step.staging) return [];
    const { folder, again } = step.staging;
    const lacking = (output.staged ?? []).filter(({ takenBy }) => !takenBy.includes(name));
    const files = again ? (output.staged ?? []) : lacking;
    return [{ step, folder, files, lacking, known: undeclaredBy(output, ONLY), samples: step.samples }];
  });
}

/** Runs `work` with those files open. */
export async function withStagingFiles<T>(
  [first, ...rest]: ReturnType<typeof stagingFilesFor>,
  context: StepContext,
  work: (context: StepContext) => Promise<T>,
): Promise<T> {
  if (!first) return work(context);
  if (first.files.length === 0) return withStagingFiles(rest, context, work);
  return withAvroRecords(context.platform().engine, first, async ({ rows }) => {
    const result = await withStagingFiles(
      rest,
      { ...context, upstream: context.upstream.withAvroRows(first.step, rows) },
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
