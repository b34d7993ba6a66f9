import { randomUUID } from 'node:crypto';
import { type ImpliedOrder, impliedOrder } from './implied-order';
import { ONLY } from '../../dag/keyed';
import type { WriteStep } from '../../dag/step';
import { rowCount } from '../../graph/figures';
import { type Column, type Dataset, fn, type SparkPlatform, type Timestamp } from '../../sparkutils';
import { columnOf } from '../../sparkutils/dataset/relation';
import { stageAudited } from '../../sparkutils/quality/run-checks';
import { pinForWriting } from '../../sparkutils/write/prepare-table';
import { isMerge } from '../../sparkutils/tables/write-mode';
import { codeChanged } from '../user-code/graph-cache';
import type { StageOutcome } from '../../activities/messages';
import { type Rebuild } from '../shared/upstream';
import { filesFor, withStagedFiles } from '../read/staging-folder';
import { guardedRows, originOf, outcomesOf, subjectOf } from '../shared/checks';
import { type StepContext, tablesFor } from '../shared/context';
import { forgetIfDropped } from '../../state/table-records';
import { thisRun } from '../../activities/this-run';
import { warning, zoneWarnings } from '../shared/warnings';

/** Runs the whole plan as one query into a staged write, and settles every check that the write must wait for. */
export async function stage(step: WriteStep, context: StepContext): Promise<StageOutcome> {
  await forgetIfDropped(context.platform().qualify(step.table.name), tablesFor(context));
  const folders = filesFor(step, context);
  const hasNoFiles = folders.length > 0 && folders.every(({ files }) => files.length === 0);
  const { staged, checks } = hasNoFiles
    ? await nothingFor(step, context.platform())
    : await withStagedFiles(folders, context, (opened) =>
        step.update
          ? stageUpdate(step, step.update, opened)
          : stageRows(step, opened, (rebuild) => rebuild.inputsOf(step).get(ONLY)),
      );

  const increments = context.rebuild.handoffs.flatMap((handoff) => handoff.increments ?? []);
  const files = folders.flatMap(({ lacking }) => lacking.map(({ key, name }) => ({ key, name })));
  return { staged: { ...staged, increments, files, variant: context.series.variant }, checks };
}

async function stageRows(
  step: WriteStep,
  context: StepContext,
  build: (rebuild: Rebuild) => Dataset<unknown> | undefined,
): Promise<StageOutcome> {
  const platform = context.platform();
  const { table, checks } = step;
  const { mode, lost } = impliedOrder(step, context.steps);
  const source = guardedRows(context, (rebuild) => {
    const rows = build(rebuild);
    if (rows) return rows;
    throw codeChanged(step.name);
  });
  const about = { subject: subjectOf(context, step, platform.qualify(table.name)), origin: originOf(context, step) };
  const audit = await stageAudited(platform, source, { table, mode, checks, ...about });
  const doubts = mergeDoubts({ mode, lost }, audit.outdated);
  return {
    staged: { ...audit.staged, rejects: audit.rejects },
    checks: [
      ...outcomesOf(step, audit.checks),
      ...zoneWarnings(step, context),
      ...doubts.map((message) => warning(step, 'latestBy', audit.staged.table, message)),
    ],
  };
}

/** What a user who has given no `latestBy` should know. */
function mergeDoubts({ mode, lost }: ImpliedOrder, outdated: number): string[] {
  if (lost !== undefined) {
    return [
      `no one column holds the watermark "${lost}", so a row that comes late can replace a later version. Name the column that orders them with latestBy, or say latestBy: false.`,
    ];
  }
  if (!isMerge(mode) || !mode.implied || outdated === 0) return [];
  return [
    `${rowCount(outdated)} gave way to a later version by "${mode.latestBy}". Say latestBy: '${mode.latestBy}' if that is meant, or else latestBy: false.`,
  ];
}

/** The write is tied to the version that it read: if any other is current by the time it is published, it is staged again. */
async function stageUpdate(
  step: WriteStep,
  update: NonNullable<WriteStep['update']>,
  context: StepContext,
): Promise<StageOutcome> {
  const { version, rows } = await pinForWriting(context.platform(), step.table, step.mode);
  const latest = version !== null && update.latest !== undefined ? await greatest(rows, update.latest) : null;
  const target = { rows, isNew: version === null, latest, runId: thisRun().workflowId };
  const build = (rebuild: Rebuild) => update.derive(rebuild.inputsOf(step), target);
  if (!build(context.rebuild)) return nothingFor(step, context.platform());

  const { staged, checks } = await stageRows(step, context, build);
  return { staged: { ...staged, dependent: true, base: version }, checks };
}

async function greatest(rows: Dataset<unknown>, column: string): Promise<Timestamp | null> {
  const [found] = await rows
    .agg(() => ({ top: fn.max(columnOf(rows.relation, column) as Column<Timestamp>) }))
    .collect();
  return found?.top ?? null;
}

/** A write that changes no row. Later steps still need its table to be there. */
async function nothingFor({ table, mode }: WriteStep, platform: SparkPlatform): Promise<StageOutcome> {
  const { undeclared } = await pinForWriting(platform, table, mode);
  const write = { table: platform.qualify(table.name), id: randomUUID(), change: { kind: 'append' } } as const;
  return { staged: { ...write, rows: 0, version: null, filled: [], undeclared }, checks: [] };
}
