import { writeFedBy } from '../dag/flow';
import type { ReadStep, TablePart } from '../dag/steps';
import type { CheckOutcome, TableRows } from '../graph/results';
import type { Increment } from '../graph/run-plan';
import { DataError, type SparkPlatform } from '../sparkutils';
import { pinReferences } from '../sparkutils/quality/audit';
import { pinTable, readVersion } from '../sparkutils/tables/read';
import { markAfter, readSince, sinceMark } from '../sparkutils/tables/watermark';
import { currentMark } from './increments';
import type { StepOutcome } from './messages';
import { Rebuild } from './rebuild';
import { inspect, settleNow } from './step-checks';
import { type StepContext, tablesFor } from './step-context';

interface Pinned extends TablePart {
  readonly key: string;
  readonly name: string;
  readonly version: string | null;
}

/** Pins and checks each table. Counting costs little: Iceberg answers for whole partitions from its metadata. */
export async function read(step: ReadStep, context: StepContext): Promise<StepOutcome> {
  const platform = context.platform();
  const pinned = await pinAll(step, platform);
  const [references, measured] = await Promise.all([
    pinReferences(platform, [...step.checks.values()].flat()),
    Promise.all(pinned.map((part) => measure(step, part, context))),
  ]);
  const increments = measured.flatMap(({ increment }) => increment ?? []);
  const handoff = {
    step: step.name,
    pins: pinned.map(({ name, version }) => ({ table: name, version })),
    ...(increments.length > 0 && { increments }),
    ...(references.length > 0 && { references }),
  };

  const own = { ...context, rebuild: new Rebuild(context.platform, [handoff]) };
  const inspections = inspect(own, step, own.rebuild.resultsOf(step), new Map(), 'now');
  const checks = await settleNow(own, step, [...inspections.values()]);
  return {
    handoff,
    read: measured.map(({ rows }) => rows),
    checks: [...checks, ...increments.flatMap((each) => doubtAbout(step, each))],
  };
}

async function pinAll(step: ReadStep, platform: SparkPlatform): Promise<Pinned[]> {
  const pinning = [...step.tables].map(async ([key, part]) => ({
    ...part,
    key,
    name: platform.qualify(part.table.name),
    version: await pinTable(platform, part.table, part),
  }));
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

async function measure(
  step: ReadStep,
  { key, name, table, interval, version }: Pinned,
  context: StepContext,
): Promise<{ rows: TableRows; increment?: Increment }> {
  const platform = context.platform();
  const { watermark } = step;
  const counted = (rows: number) => ({ table: name, rows, snapshot: version });
  if (!watermark) return { rows: counted(await readVersion(platform, table, version, { interval }).count()) };

  // Not by the step's name, or renaming it would read everything again.
  const reader = JSON.stringify([context.series.pipeline, context.series.variant, name, watermark.column]);
  const mark = await currentMark(writeFedBy(step, context.steps), reader, tablesFor(context));
  const from = mark && (await sinceMark(platform, table, mark));
  const after = await markAfter(readSince(platform, table, version, watermark, from), version, watermark, from);
  return { rows: counted(after.count), increment: { key, source: name, reader, from, to: after.mark } };
}

function doubtAbout({ name }: ReadStep, { source, from }: Increment): CheckOutcome[] {
  if (from?.version !== null) return [];
  const message = `the version that was read last is gone, so the rows at ${from.value} and in the overlap are read again.`;
  return [{ step: name, name: 'watermark', on: source, status: 'warned', offenders: 1, message }];
}
