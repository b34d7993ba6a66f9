import type { Database } from './schema';

export interface LoadedFile {
  readonly key: string;
  readonly name: string;
  /** In bytes. With `rowsKey`, it tells that a later file is this one grown. */
  readonly size?: number | undefined;
  readonly rowsKey?: string | undefined;
  /** Of a file on S3: it stands for the key, and is known without a download. */
  readonly tag?: string | undefined;
}

/**
 * Which files each table has taken in.
 *
 * A record and a table cannot change in one transaction. So the intent is written first, then the table's commit is
 * the truth, and `reconcile` brings the record into line with it, after a crash too.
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
    const rows = files.map(({ key, name, size = null, rowsKey = null, tag = null }) => ({
      ...common,
      file_key: key,
      file_name: name,
      file_size: size,
      rows_key: rowsKey,
      file_tag: tag,
    }));
    await this.database
      .insertInto('loads')
      .values(rows)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  }

  async confirm(table: string, writeId: string): Promise<void> {
    await this.database
      .updateTable('loads')
      .set({ state: 'loaded' })
      .where((where) => where.and({ table_name: table, write_id: writeId }))
      .execute();
  }

  /** Keeps each intent whose write was published, and drops the rest. */
  async reconcile(table: string, wasPublished: (writeId: string) => Promise<boolean>): Promise<void> {
    const intents = await this.database
      .selectFrom('loads')
      .select(['write_id', 'replaces'])
      .distinct()
      .where('table_name', '=', table)
      .where('state', '=', 'intended')
      .execute();

    for (const { write_id, replaces } of intents) {
      if (!(await wasPublished(write_id))) {
        await this.undo(table, write_id);
        continue;
      }
      const all = this.database.updateTable('loads').where('table_name', '=', table);
      const earlier = all.where('write_id', '!=', write_id).where('replaced_by', 'is', null);
      if (replaces) await earlier.set({ replaced_by: write_id }).execute();
      await this.confirm(table, write_id);
    }
  }

  /** The table no longer has a write's files, and again has those that it replaced. */
  async undo(table: string, writeId: string): Promise<void> {
    await this.database
      .updateTable('loads')
      .set({ replaced_by: null })
      .where((where) => where.and({ table_name: table, replaced_by: writeId }))
      .execute();
    await this.database
      .deleteFrom('loads')
      .where((where) => where.and({ table_name: table, write_id: writeId }))
      .execute();
  }

  /** The names of the files that each write has loaded. */
  async filesByWrite(table: string): Promise<Map<string, string[]>> {
    const files = new Map<string, string[]>();
    for (const row of await this.database.selectFrom('loads').selectAll().where('table_name', '=', table).execute()) {
      files.set(row.write_id, [...(files.get(row.write_id) ?? []), row.file_name]);
    }
    return files;
  }

  /** Whether any is on record, in whatever state. */
  async hasAny(table: string): Promise<boolean> {
    const any = this.database.selectFrom('loads').select('file_key').where('table_name', '=', table).limit(1);
    return (await any.executeTakeFirst()) !== undefined;
  }

  async filesIn(table: string): Promise<LoadedFile[]> {
    const rows = await this.database
      .selectFrom('loads')
      .select(['file_key', 'file_name', 'file_size', 'rows_key', 'file_tag'])
      .where('table_name', '=', table)
      .where('state', '=', 'loaded')
      .where('replaced_by', 'is', null)
      .execute();
    return rows.map(({ file_key: key, file_name: name, file_size: size, rows_key: rowsKey, file_tag: tag }) => ({
      key,
      name,
      size: size === null ? undefined : Number(size),
      rowsKey: rowsKey ?? undefined,
      tag: tag ?? undefined,
    }));
  }

  async keysIn(table: string): Promise<Set<string>> {
    return new Set((await this.filesIn(table)).map(({ key }) => key));
  }

  async keysByTag(table: string): Promise<Map<LoadedFile['tag'], string>> {
    return new Map((await this.filesIn(table)).flatMap(({ tag, key }) => (tag === undefined ? [] : [[tag, key]])));
  }

  async forget(table: string): Promise<void> {
    await this.database.deleteFrom('loads').where('table_name', '=', table).execute();
  }
}
