// Where a read by watermark begins.
import type { WriteStep } from '../dag/steps';
import type { Mark } from '../graph/run-plan';
import { forgetIfDropped, forgetRolledBack, type Tables, underLease, wasPublished } from './table-records';

/** The mark that goes with what a write's table holds now. The reader's earlier runs must all have closed. */
export async function currentMark(write: WriteStep, reader: string, tables: Tables): Promise<Mark | null> {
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
