import type { ReadStep, TablePart } from '../../dag/step';
import type { Handoff } from '../../graph/run-plan';
import { DataError, type Field, type SparkPlatform } from '../../sparkutils';
import { pinReferences } from '../../sparkutils/quality/run-checks';
import { pinTable, readVersion, undeclaredOf } from '../../sparkutils/sources/table/read';
import { markAfter } from '../../sparkutils/sources/table/watermark';
import { quarantineBadRows, stampFiles, withOpenFiles } from '../shared/files';
import { beginIncrements } from './watermark';
import type { StepOutcome } from '../../activities/messages';
import { declaring } from '../shared/upstream';
import { readStaging } from './staging-folder';
import { inspect, settleNow } from '../shared/checks';
import type { StepContext } from '../shared/context';
import { thisRun } from '../../activities/this-run';
import { zoneWarnings } from '../shared/warnings';

interface Pinned extends TablePart {
  readonly key: string;
  readonly name: string;
  readonly version: string | null;
  readonly undeclared: readonly Field[];
}

/** Pins and checks each table. Counting costs little: Iceberg answers for whole partitions from its metadata. */
export async function read(step: ReadStep, shared: StepContext): Promise<StepOutcome> {
  const platform = shared.platform();
  // A run that an earlier release planned has not done so yet.
  await shared.records.claims.keepVersions(thisRun(), Date.now());
  const pinned = await pinAll(step, platform);
  const references = await pinReferences(platform, [...step.checks.values()].flat());
  const { increments: begun, warnings } = await beginIncrements(step, pinned, shared);
  const handoff = {
    step: step.name,
    pins: pinned.map(({ name, version }) => ({ table: name, version })),
    ...declaring(pinned.map(({ key, undeclared }) => [key, undeclared])),
    ...(await stampFiles(step)),
    ...(begun.length > 0 && { increments: begun }),
    ...(references.length > 0 && { references }),
  };

  if (step.staging) return readStaging(step, step.staging, handoff, shared);

  return withOpenFiles({ ...shared, rebuild: shared.rebuild.and(handoff) }, [step], async (context, open) => {
    const sifted = await quarantineBadRows(step, context, open);
    const { checks = [], ...outcome } = await examine(step, pinned, handoff, context);
    return { ...outcome, checks: [...sifted, ...checks, ...warnings, ...zoneWarnings(step, shared)] };
  });
}

async function examine(
  step: ReadStep,
  pinned: readonly Pinned[],
  handoff: Handoff,
  context: StepContext,
): Promise<StepOutcome> {
  const rowsOf = (key: string) => context.rebuild.rows({ step, key });
  const inspections = inspect(context, step, context.rebuild.resultsOf(step), new Map(), 'now');
  const ended = (handoff.increments ?? []).map(async (increment) => {
    const { key, from } = increment;
    const { table, version } = pinned.find((part) => part.key === key) as Pinned;
    const to = from?.reset
      ? markAfter(readVersion(context.platform(), table, version, {}), version, increment, null)
      : markAfter(inspections.get(key)?.kept ?? rowsOf(key), version, increment, from);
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
    settleNow(context, step, [...inspections.values()]),
    Promise.all(ended),
  ]);
  return {
    handoff: { ...handoff, ...(increments.length > 0 && { increments }) },
    read: counted,
    checks,
  };
}

async function pinAll(step: ReadStep, platform: SparkPlatform): Promise<Pinned[]> {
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
