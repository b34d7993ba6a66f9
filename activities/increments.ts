// Where a read by watermark begins.
import { writeFedBy } from '../dag/flow';
import type { ReadStep, WriteStep } from '../dag/steps';
import type { Increment, Mark } from '../graph/run-plan';
import type { Table } from '../sparkutils';
import { sinceMark } from '../sparkutils/tables/watermark';
import { type StepContext, tablesFor } from './step-context';
import { forgetIfDropped, forgetRolledBack, type Tables, underLease, wasPublished } from './table-records';

/** For each table that a step reads by watermark, where it goes on from. Where it gets to is not known yet. */
export async function beginIncrements(
  step: ReadStep,
  tables: readonly { key: string; table: Table }[],
  context: StepContext,
): Promise<Increment[]> {
  const { watermark } = step;
  if (!watermark) return [];
  const { column } = watermark;
  const { pipeline, variant } = context.series;
  const platform = context.platform();
  return Promise.all(
    tables.map(async ({ key, table }) => {
      const source = platform.qualify(table.name);
      // Not by the step's name, or renaming it would read everything again.
      const reader = JSON.stringify([pipeline, variant, source, column]);
      const mark = await currentMark(writeFedBy(step, context.steps), reader, tablesFor(context));
      return {
        key,
        source,
        column,
        reader,
        from: mark && (await sinceMark(platform, table, watermark, mark)),
        to: null,
      };
    }),
  );
}

/** The mark that goes with what a write's table holds now. The reader's earlier runs must all have closed. */
async function currentMark(write: WriteStep, reader: string, tables: Tables): Promise<Mark | null> {
  const table = tables.platform.qualify(write.table.name);
  const { watermarks } = tables.records;
  if (!(await forgetIfDropped(table, tables))) return null;

  return underLease(table, tables, async (platform) => {
    await forgetRolledBack(table, { ...tables, platform });
    for (const id of await watermarks.unsettled(table, reader)) {
      await ((await wasPublished(table, id, platform)) ? watermarks.confirm(table, id) : watermarks.forget(table, id));
    }
    // Someone has dropped the table and made it again.
    if ((await platform.store.describe(platform.engine, table))?.version === null) await watermarks.forget(table);
    return watermarks.current(table, reader);
  });
}
