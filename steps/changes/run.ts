// A replication's own steps. A table's position is kept as a watermark is, so it moves and rolls back with the table.
import type { TaskContext } from '../../dag/context';
import type { ChangesStep } from '../../dag/step';
import type { StepOutcome } from '../../graph/results';
import type { Increment, NetChanges, StepOutput } from '../../graph/run-plan';
import type { Table } from '../../sparkutils';
import { BOOLEAN } from '../../sparkutils/plan/data-type';
import { rowsOfFiles } from '../../sparkutils/sources/files/source';
import { netChangesIn } from '../../sparkutils/sources/postgres/log/plans';
import { type Position, requirePosition } from '../../sparkutils/sources/postgres/log/position';
import { undeclaredOf } from '../../sparkutils/sources/table/read';
import type { Mark } from '../../sparkutils/sources/table/watermark';
import { stageWrite } from '../../sparkutils/write/write';
import { scratchTable } from '../../state/scratch';
import { advance } from '../../state/slots';
import { currentMark } from '../read/watermark';
import { type StepContext, tableAccessOf } from '../runtime/context';
import { declaring } from '../runtime/upstream';
import { warning } from '../runtime/warnings';
import { type TableChanges, withChanges } from './follow';

/** The same for every pipeline: a table can be the copy of only one. */
const READER = 'log';

const DELETED = { name: '_headrace_is_delete', type: BOOLEAN, nullable: true };

const markOf = (table: Table, context: StepContext) => currentMark({ table }, READER, tableAccessOf(context));
const positionIn = (mark: Mark | null) => (mark ? requirePosition(JSON.parse(mark.value) as Position) : undefined);

/** Stores what each table's changes come to, for its write. */
export async function runChanges(step: ChangesStep, context: StepContext): Promise<StepOutcome> {
  const { slot, conventions } = step;
  const targets = await Promise.all(
    [...step.tables].map(async ([key, table], place) => {
      const [mark, known] = [await markOf(table, context), await undeclaredOf(context.platform(), table)];
      const declared = { fields: table.fields, open: table.open, conventions };
      return {
        key,
        table,
        mark,
        subscription: { table: slot.tables[place] ?? '', declared, known, position: positionIn(mark) },
      };
    }),
  );
  const subscriptions = targets.map(({ subscription }) => subscription);
  const request = { slot, pipeline: context.run.pipeline, subscriptions, keepsHistory: false, signal: context.signal };

  return withChanges(request, context, async ({ tables, report, warnings }) => {
    const results: { key: string; increment: Increment; stored: Awaited<ReturnType<typeof store>> }[] = [];
    for (const [place, { key, mark }] of targets.entries()) {
      const changes = tables[place] as TableChanges;
      const from = mark && { ...mark, absent: [], ceiling: mark.value };
      const to = { value: JSON.stringify(changes.position), version: null };
      const increment = { key, source: '', column: '', reader: READER, from, to };
      results.push({ key, increment, stored: await store(step, changes, context) });
    }
    const handoff: StepOutput = {
      step: step.name,
      scratch: Object.fromEntries(results.flatMap(({ key, stored }) => (stored ? [[key, stored.pin]] : []))),
      ...declaring(results.map(({ key, stored }) => [key, stored?.undeclared ?? []])),
      changes: Object.fromEntries(
        results.map(({ key, increment, stored }) => [key, { increment, mode: stored?.mode }]),
      ),
    };
    return {
      handoff,
      report,
      read: tables.map(({ reader, rows }) => ({
        table: `${reader.selection.source.name} in PostgreSQL`,
        rows,
        snapshot: null,
      })),
      checks: warnings.map(({ on, text }) => warning(step, 'reading', on, text)),
    };
  });
}

async function store(step: ChangesStep, { reader, raw }: TableChanges, context: StepContext) {
  if (!raw) return undefined;
  const { source, columns, key, conventions } = reader.selection;
  const flags = !reader.copied && reader.counts.delete > 0 ? [DELETED] : [];
  const deleteWhen = flags[0]?.name;
  const option = (name: string, value: string) => `the option ${name}: '${value}'`;
  const plan = netChangesIn(
    raw,
    reader,
    { ...conventions, name: source.name, samples: step.samples, option },
    deleteWhen,
  );

  const platform = context.platform();
  const fields = [...columns.map(({ field }) => ({ ...field, nullable: true })), ...flags];
  const rows = rowsOfFiles({ fields }, platform.engine, plan);
  const staged = await stageWrite(platform, rows, scratchTable(context.runId, fields), 'replace');
  const pin = { table: staged.table, version: await platform.store.publish(platform.engine, staged) };
  const mode: NetChanges['mode'] = reader.copied
    ? 'replace'
    : { merge: key.map(({ field }) => field.name), latestBy: false, deleteWhen };
  const undeclared = columns.flatMap(({ field, isDeclared }) => (isDeclared ? [] : field));
  return { pin, mode, undeclared: [...undeclared, ...flags] };
}

/** It goes by what the tables hold. In a rerun, that can be older than what the run has read. */
export async function advanceAfterWrites(
  step: ChangesStep,
  context: StepContext,
  run: TaskContext<never>,
): Promise<void> {
  const marks = await Promise.all([...step.tables.values()].map((table) => markOf(table, context)));
  const positions = marks.flatMap((mark) => positionIn(mark) ?? []);
  run.metric('slot_lag_bytes', await advance(step.slot, positions, context, run.signal));
}
