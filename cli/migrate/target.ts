// Where each part goes: its tables in PostgreSQL, made if need be, and a transaction on them.
import { CompiledQuery } from 'kysely';
import { SCHEMA } from '../../records/migrations';
import * as records from '../../records/postgres';
import { Records } from '../../records/records';
import type { Settings } from '../../settings/settings';
import { connect } from '../../sparkutils/sources/postgres/client';
import { requirePostgresUrl } from '../../sparkutils/sources/postgres/url';
import { prepareCatalog } from '../../stack/catalog';
import type { Part } from './parts';

export interface Target {
  readonly schema?: string;
  readonly query: (sql: string, values?: unknown[]) => Promise<{ rows: unknown[] }>;
  commit(): Promise<unknown>;
  /** Whatever is not committed by then is undone. */
  close(): Promise<void>;
}

export const TARGETS: Record<Part['name'], (url: string, settings: Settings) => Promise<Target>> = {
  async records(url) {
    await (await Records.open(url)).close();
    const database = records.connect(url);
    const transaction = await database.startTransaction().execute();
    return {
      schema: SCHEMA,
      query: (sql, values) => transaction.executeQuery(CompiledQuery.raw(sql, values)),
      commit: () => records.continueIds(transaction).then(() => transaction.commit().execute()),
      close: async () => {
        if (!transaction.isCommitted) await transaction.rollback().execute();
        await database.destroy();
      },
    };
  },

  async catalog(url, settings) {
    await prepareCatalog(settings);
    const client = await connect(requirePostgresUrl(url));
    await client.query('BEGIN');
    return {
      query: (sql, values) => client.query(sql, values),
      commit: () => client.query('COMMIT'),
      close: () => client.end(),
    };
  },
};
