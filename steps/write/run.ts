// A write step, from top to bottom: pin, build the plan, stage, check, publish, record. The last two are a second activity.
import { randomUUID } from 'node:crypto';
import type { Target } from '../../dag/context';
import { ONLY } from '../../dag/keyed';
import { checksOf, DatasetRef, type Datasets, type Inputs, type WriteStep } from '../../dag/step';
import { rowCount } from '../../graph/figures';
import type { CheckOutcome, StepOutcome } from '../../graph/results';
import type { Run } from '../../graph/run-input';
import type { NetChanges } from '../../graph/run-plan';
import { spanOf } from '../../graph/time/interval';
import { type Column, type Dataset, fn, type SparkPlatform, type Timestamp } from '../../sparkutils';
import { columnOf } from '../../sparkutils/dataset/relation';
import type { Version } from '../../sparkutils/tables/version';
import { addsToTable } from '../../sparkutils/tables/write-mode';
import { pinForWriting } from '../../sparkutils/write/prepare-table';
import type { Conflict } from '../../sparkutils/write/restage';
import { stageWrite } from '../../sparkutils/write/write';
import { asConflict } from '../../sparkutils/write/write-table';
import { startFromProduction } from '../../state/environments/own-rows';
import { type Publication, publish } from '../../state/publish';
import type { Services } from '../../state/services';
import { forgetIfDropped } from '../../state/table-records';
import { checkedInputs, originOf, outcomesOf, subjectOf } from '../runtime/checks';
import { type StepContext, tableAccessOf } from '../runtime/context';
import { stagingFilesFor, withOpenFiles, withStagingFiles } from '../runtime/files';
import { declaring } from '../runtime/upstream';
import { firstOnlyWarnings, productionWarnings, warning, zoneWarnings } from '../runtime/warnings';
import type { Attempt } from '../user-code/attempt';
import { codeChanged } from '../user-code/graph-cache';
import { impliedOrder, orderWarnings } from './implied-order';

interface Staged {
  readonly staged: Publication;
  readonly checks: readonly CheckOutcome[];
}

/** Stages and checks the rows. What it returns is plain data, which any worker can publish. */
export function runWrite(declared: WriteStep, given: StepContext): Promise<Staged> {
  const changes = netChangesFor(declared, given);
  const step = { ...declared, mode: changes?.mode ?? declared.mode };
  return withOpenFiles(given, step, async (context) => {
    await forgetIfDropped(context.platform().qualify(step.table.name), tableAccessOf(context));
    if (step.update || addsToTable(step.mode)) await startFromProduction(step, tableAccessOf(context));
    const folders = stagingFilesFor(step, context);
    const hasNoFiles = folders.length > 0 && folders.every(({ files }) => files.length === 0);
    const { staged, checks } =
      hasNoFiles || (changes && !changes.mode)
        ? await emptyWrite(step, context.platform())
        : await withStagingFiles(folders, context, (opened) => buildAndStage(step, opened));

    const increments = changes
      ? [changes.increment]
      : context.upstream.outputs.flatMap((output) => output.increments ?? []);
    const files = folders.flatMap(({ lacking }) => lacking.map(({ key, name, tag }) => ({ key, name, tag })));
    return { staged: { ...staged, increments, files, variant: context.series.variant }, checks };
  });
}

/** In a replication, only the run can tell whether a table is replaced or merged, and by which key. */
function netChangesFor({ inputs }: WriteStep, { upstream }: StepContext): NetChanges | undefined {
  const rows = inputs.get(ONLY);
  return rows instanceof DatasetRef ? upstream.outputOf(rows.step)?.changes?.[rows.key] : undefined;
}

async function buildAndStage(step: WriteStep, context: StepContext): Promise<Staged> {
  const { table, update } = step;
  const platform = context.platform();

  // The inputs were pinned when they were read. An update also pins its own table, and holds only on that version.
  const pinned = update && (await pinTarget(step, context));
  const rowsOf = (inputs: Inputs) =>
    pinned ? update.derive(inputs as Datasets, pinned.target) : (inputs as Datasets).get(ONLY);
  if (pinned && !rowsOf(context.upstream.inputsOf(step))) return emptyWrite(step, platform);

  const { kept, observed, checkSets } = checkedInputs(step, context);
  const [rows, observedRows] = [rowsOf(kept), rowsOf(observed())];
  if (!rows || !observedRows) throw codeChanged(step.name);

  const order = impliedOrder(step, context.steps);
  const { checks, outdated, ...staged } = await stageWrite(platform, rows, table, order.mode, {
    checks: checksOf(step),
    upstream: { checkSets, observed: observedRows },
    subject: subjectOf(context, step, platform.qualify(table.name)),
    origin: originOf(context, step),
  });
  return {
    staged: { ...staged, ...(pinned && { dependent: true, base: pinned.version }) },
    checks: [
      ...outcomesOf(step, checks),
      ...zoneWarnings(step, context),
      ...(await productionWarnings(step, context)),
      ...firstOnlyWarnings(step, staged, context),
      ...orderWarnings(order, outdated).map((message) => warning(step, 'latestBy', staged.table, message)),
    ],
  };
}

/** Commits what `runWrite` has staged, and records whose it is. */
export async function publishWrite(
  { run, step, staged }: { readonly run: Run; readonly step: string; readonly staged: Publication },
  { workflowId, signal, tracking }: Attempt,
  { platform, records }: Services,
): Promise<StepOutcome | Conflict> {
  const { table, rows, deleted, undeclared = [], variant = '{}', references } = staged;
  const { pipeline, database, interval } = run;
  const span = interval ? spanOf(interval) : undefined;
  const tables = { platform: platform().with({ database, ...tracking }), records, signal };
  try {
    const version = await publish(staged, tables, { pipeline, database, variant, runId: workflowId, step, span });
    const output = { step, pins: [{ table, version }], rows, references, ...declaring([[ONLY, undeclared]]) };
    const report = deleted === undefined ? undefined : `Deleted ${rowCount(deleted)} of ${table}.`;
    return { handoff: output, written: { table, rows, snapshot: version }, report };
  } catch (error) {
    const conflict = asConflict(error);
    await records.watermarks.forget(table, staged.id);
    return conflict;
  }
}

async function pinTarget({ table, mode, update }: WriteStep, { platform, workflowId }: StepContext) {
  const { version, rows } = await pinForWriting(platform(), table, mode);
  return { version, target: await targetOf(rows, version, update?.latest, workflowId) };
}

/** What an update is told of its table's rows. */
export async function targetOf(
  rows: Dataset<unknown>,
  version: Version | null,
  latest: string | undefined,
  runId: string,
): Promise<Target<unknown>> {
  const top = (name: string) => fn.max(columnOf(rows.relation, name) as Column<Timestamp>);
  const [found] =
    version === null || latest === undefined ? [] : await rows.agg(() => ({ top: top(latest) })).collect();
  return { rows, isNew: version === null, latest: found?.top ?? null, runId };
}

/** A write that changes no row. Later steps still need its table to be there. */
async function emptyWrite({ table, mode }: WriteStep, platform: SparkPlatform): Promise<Staged> {
  const { undeclared, version: base } = await pinForWriting(platform, table, mode);
  const write = { table: platform.qualify(table.name), id: randomUUID(), change: { kind: 'append' } } as const;
  return { staged: { ...write, rows: 0, version: null, base, filled: [], undeclared }, checks: [] };
}
