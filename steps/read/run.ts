import { checksOf, type ReadStep, type TablePart } from '../../dag/step';
import type { CheckOutcome, StepOutcome } from '../../graph/results';
import type { StepOutput } from '../../graph/run-plan';
import { DataError, type Field, type SparkPlatform } from '../../sparkutils';
import { placeOf } from '../../sparkutils/places/places';
import { pinReferences } from '../../sparkutils/quality/references';
import { locate } from '../../sparkutils/sources/files/locate';
import { pinTable, readVersion, undeclaredOf } from '../../sparkutils/sources/table/read';
import { markAfter } from '../../sparkutils/sources/table/watermark';
import { stampFiles } from '../../state/file-stamps';
import { checkSetsOf, quarantineBadRows } from '../runtime/checks';
import type { StepContext } from '../runtime/context';
import { pathsIn, stampGivenFiles, withOpenFiles } from '../runtime/files';
import { declaring, type OpenFiles } from '../runtime/upstream';
import { sharedPathWarnings, zoneWarnings } from '../runtime/warnings';
import { readStaging } from './staging-folder';
import { runReadChecks } from './verdicts';
import { beginIncrements } from './watermark';

interface Pinned extends TablePart {
  readonly key: string;
  readonly name: string;
  readonly version: string | null;
  readonly undeclared: readonly Field[];
}

/** Pins and checks each table. Counting costs little: Iceberg answers for whole partitions from its metadata. */
export async function runRead(step: ReadStep, shared: StepContext): Promise<StepOutcome> {
  const platform = shared.platform();
  // A run that an earlier release planned has not done so yet.
  await shared.records.claims.keepVersions(shared, Date.now());
  const pinned = await pinAll(step, platform);
  const references = await pinReferences(platform, checksOf(step));
  const { increments: begun, warnings } = await beginIncrements(step, pinned, shared);
  const output = {
    step: step.name,
    pins: pinned.map(({ name, version }) => ({ table: name, version })),
    ...declaring(pinned.map(({ key, undeclared }) => [key, undeclared])),
    ...(await stampFiles(step)),
    ...(await stampGivenFiles(step, shared.upstream)),
    ...(begun.length > 0 && { increments: begun }),
    ...(references.length > 0 && { references }),
  };

  if (step.staging) return readStaging(step, step.staging, output, shared);

  const upstream = shared.upstream.with(output);
  const shares = await sharedPathWarnings(step, await pathsWrittenBefore(step, { ...shared, upstream }), shared);
  return withOpenFiles({ ...shared, upstream }, step, async (context, open) => {
    const quarantined = await quarantineInFiles(step, context, open);
    const { checks = [], ...outcome } = await countAndCheck(step, pinned, output, context);
    return { ...outcome, checks: [...quarantined, ...checks, ...warnings, ...zoneWarnings(step, shared), ...shares] };
  });
}

/** The paths with a file that has changed since the run began, where one of its own steps may have seen to that. */
async function pathsWrittenBefore(step: ReadStep, { upstream, records, runId }: StepContext): Promise<string[]> {
  if (!step.followsCode) return [];
  const { sinceMs = 0 } = (await records.claims.versionKeepers()).find((run) => run.runId === runId) ?? {};
  const written: string[] = [];
  for (const path of [...step.files.keys()].flatMap((key) => pathsIn(step, key, upstream))) {
    const { found } = await locate([path]);
    if (found.some(({ changedMs }) => changedMs > sinceMs - placeOf(path).tickMs)) written.push(path);
  }
  return written;
}

async function countAndCheck(
  step: ReadStep,
  pinned: readonly Pinned[],
  output: StepOutput,
  context: StepContext,
): Promise<StepOutcome> {
  const rowsOf = (key: string) => context.upstream.rows({ step, key });
  const checkSets = checkSetsOf(context, step, context.upstream.resultsOf(step), new Map(), 'now');
  const ended = (output.increments ?? []).map(async (increment) => {
    const { key, from } = increment;
    const { table, version } = pinned.find((part) => part.key === key) as Pinned;
    const to = from?.reset
      ? markAfter(readVersion(context.platform(), table, version, {}), version, increment, null)
      : markAfter(checkSets.get(key)?.kept ?? rowsOf(key), version, increment, from);
    return { ...increment, to: await to };
  });
  const [counted, checks, increments] = await Promise.all([
    Promise.all(
      pinned.map(async ({ key, name, version }) => ({
        table: name,
        rows: await rowsOf(key).count(),
        snapshot: version,
      })),
    ),
    runReadChecks(context, step, [...checkSets.values()], output),
    Promise.all(ended),
  ]);
  return {
    handoff: { ...output, ...(increments.length > 0 && { increments }) },
    read: counted,
    checks,
  };
}

export async function pinAll(step: ReadStep, platform: SparkPlatform): Promise<Pinned[]> {
  const pinning = [...step.tables].map(async ([key, part]) => {
    const undeclared = await undeclaredOf(platform, part.table);
    const table = part.table.with(undeclared);
    const version = await pinTable(platform, table, part);
    return { ...part, table, key, name: platform.qualify(table.name), version, undeclared };
  });
  // Every table that is missing or wrong is named at once, and not one in each run.
  const problems = (await Promise.allSettled(pinning)).flatMap((pin): unknown[] =>
    pin.status === 'rejected' ? [pin.reason] : [],
  );
  if (problems.length > 1 && problems.every((problem) => problem instanceof DataError)) {
    throw new DataError(problems.map(({ message }) => message).join('\n'));
  }
  const pinned = await Promise.all(pinning);
  if (pinned.some((a) => pinned.some((b) => a.name === b.name && a.version !== b.version))) {
    throw new Error('A table that this step reads twice was written in between.');
  }
  return pinned;
}

/** Moves the rows that do not fit to the quarantine, for those of a step's files that ask for it. */
async function quarantineInFiles(step: ReadStep, context: StepContext, open: OpenFiles): Promise<CheckOutcome[]> {
  const outcomes: CheckOutcome[] = [];
  for (const [key, { options }] of step.files) {
    const path = step.paths.get(key) ?? '';
    const rows = open.get(step)?.get(key);
    if (!rows || options.badRows !== 'quarantine') continue;
    // Where the files seem clean, this is what finds out that they are not.
    await context.upstream.rows({ step, key }).count();
    outcomes.push(...(await quarantineBadRows(context, step, path, rows)));
  }
  return outcomes;
}
