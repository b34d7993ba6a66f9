import type { Span } from '../graph/time/interval';
import type { Pin } from '../sparkutils/tables/version';
import type { Series } from './intervals';
import type { Database } from './schema';

export interface Author extends Series {
  readonly runId: string;
  readonly step: string;
  readonly span: Span | undefined;
}

/** Which run each write belongs to. Iceberg cannot say: a snapshot that it replays keeps only its id. */
export class Writes {
  constructor(private readonly database: Database) {}

  async note(table: string, writeId: string, { runId, span, ...rest }: Author): Promise<void> {
    await this.database
      .insertInto('writes')
      .values({ table_name: table, write_id: writeId, run_id: runId, start_ms: span?.from, end_ms: span?.to, ...rest })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  }

  async authorsOf(table: string): Promise<Map<string, Author>> {
    const rows = await this.database.selectFrom('writes').selectAll().where('table_name', '=', table).execute();
    return new Map(
      rows.map(({ write_id, run_id, step, pipeline, database, variant, start_ms: from, end_ms: to }) => [
        write_id,
        {
          runId: run_id,
          step,
          pipeline,
          database,
          variant,
          span: from === null || to === null ? undefined : { from, to },
        },
      ]),
    );
  }

  /** Notes that a write has been rolled back, and with it no longer stands for its run's interval. */
  async undo(table: string, writeId: string, version: string): Promise<void> {
    await this.database
      .updateTable('writes')
      .set({ start_ms: null, end_ms: null, undone_version: version })
      .where((where) => where.and({ table_name: table, write_id: writeId }))
      .execute();
  }

  async anyUndone(pins: readonly Pin[]): Promise<boolean> {
    for (const { table, version } of pins.filter((pin) => pin.version !== null)) {
      const undone = this.database.selectFrom('writes').select('write_id').where('table_name', '=', table);
      if (await undone.where('undone_version', '=', version).executeTakeFirst()) return true;
    }
    return false;
  }

  /** All of a table's, or one that has expired. One that was rolled back stays, since a rerun must not reuse it. */
  async forget(table: string, writeId?: string): Promise<void> {
    const all = this.database.deleteFrom('writes').where('table_name', '=', table);
    await (
      writeId === undefined ? all : all.where('write_id', '=', writeId).where('undone_version', 'is', null)
    ).execute();
  }
}
