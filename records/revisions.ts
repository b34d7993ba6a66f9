import type { Database } from './schema';

interface Revision {
  readonly version: string;
  readonly parent: string | null;
  readonly changed: readonly (number | string)[] | 'all';
}

/** The part of each table's past that has been expired. Without it, expiring would make intervals stale. */
export class Revisions {
  constructor(private readonly database: Database) {}

  async archive(table: string, revisions: readonly Revision[]): Promise<void> {
    for (const { version, parent, changed } of revisions) {
      await this.database
        .insertInto('revisions')
        .values({ table_name: table, version, parent, changed: JSON.stringify(changed) })
        .onConflict((conflict) => conflict.doNothing())
        .execute();
    }
  }

  /** A version and those that led to it, oldest first, as far as they are archived. */
  async leadingTo(table: string, version: string | null): Promise<Revision[]> {
    if (version === null) return [];
    const rows = await this.database.selectFrom('revisions').selectAll().where('table_name', '=', table).execute();
    const byVersion = new Map<string | null, (typeof rows)[number]>(rows.map((row) => [row.version, row]));
    const line: Revision[] = [];
    for (let row = byVersion.get(version); row; row = byVersion.get(row.parent)) {
      line.push({ version: row.version, parent: row.parent, changed: JSON.parse(row.changed) as Revision['changed'] });
    }
    return line.reverse();
  }

  async forget(table: string): Promise<void> {
    await this.database.deleteFrom('revisions').where('table_name', '=', table).execute();
  }
}
