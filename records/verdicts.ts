import type { Database } from './schema';

/** A check on a table, and a hash of the very rows that it is to look at. */
export interface CheckedRows {
  readonly table: string;
  readonly check: string;
  readonly rows: string;
}

/** On which rows each check of a table has last passed. Forgetting any of it only costs a query. */
export class Verdicts {
  constructor(private readonly database: Database) {}

  async hasPassed({ table, check, rows }: CheckedRows): Promise<boolean> {
    const found = await this.database
      .selectFrom('verdicts')
      .select('rows_key')
      .where((where) => where.and({ table_name: table, check_key: check }))
      .executeTakeFirst();
    return found?.rows_key === rows;
  }

  async notePassed({ table, check, rows }: CheckedRows): Promise<void> {
    await this.database
      .insertInto('verdicts')
      .values({ table_name: table, check_key: check, rows_key: rows })
      .onConflict((conflict) => conflict.columns(['table_name', 'check_key']).doUpdateSet({ rows_key: rows }))
      .execute();
  }

  async forget(table: string): Promise<void> {
    await this.database.deleteFrom('verdicts').where('table_name', '=', table).execute();
  }
}
