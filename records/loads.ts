import type { Database } from './schema';

export interface LoadedFile {
  readonly key: string;
  readonly name: string;
}

/**
 * Which files each table has taken in.
 *
 * A record and a table cannot change in one transaction. So the intent is written first, then the table's commit is
 * the truth, and `settle` brings the record into line with it, after a crash too.
 */
export class Loads {
  constructor(private readonly database: Database) {}

  async intend(
    table: string,
    writeId: string,
    files: readonly LoadedFile[],
    { replaces }: { replaces: boolean },
  ): Promise<void> {
    const common = { table_name: table, write_id: writeId, replaces: replaces ? 1 : 0, state: 'intended' } as const;
    await this.database
      .insertInto('loads')
      .values(files.map(({ key, name }) => ({ ...common, file_key: key, file_name: name })))
      .execute();
  }

  /** Keeps each intent whose write was published, and drops the rest. */
  async settle(table: string, wasPublished: (writeId: string) => Promise<boolean>): Promise<void> {
    const intents = await this.database
      .selectFrom('loads')
      .select(['write_id', 'replaces'])
      .distinct()
      .where('table_name', '=', table)
      .where('state', '=', 'intended')
      .execute();

    for (const { write_id, replaces } of intents) {
      const all = this.database.deleteFrom('loads').where('table_name', '=', table);
      if (await wasPublished(write_id)) {
        if (replaces) await all.where('write_id', '!=', write_id).execute();
        await this.database.updateTable('loads').set({ state: 'loaded' }).where('write_id', '=', write_id).execute();
      } else {
        await all.where('write_id', '=', write_id).execute();
      }
    }
  }

  async keysIn(table: string): Promise<Set<string>> {
    const rows = await this.database
      .selectFrom('loads')
      .select('file_key')
      .where('table_name', '=', table)
      .where('state', '=', 'loaded')
      .execute();
    return new Set(rows.map((row) => row.file_key));
  }

  async forget(table: string): Promise<void> {
    await this.database.deleteFrom('loads').where('table_name', '=', table).execute();
  }
}
