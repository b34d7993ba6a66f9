import type { Kysely, Migration } from 'kysely';

export interface Tables {
  leases: { name: string; holder: string; expires_at: number };
  loads: {
    table_name: string;
    /** A hash of the file's bytes and of how it was mapped. */
    file_key: string;
    file_name: string;
    write_id: string;
    replaces: 0 | 1;
    /** `intended` from before the write is published until it is known to be. */
    state: 'intended' | 'loaded';
  };
}

export type Database = Kysely<Tables>;

/** The format's versions, in order. One that has been released is never edited: add the next. */
export const MIGRATIONS: Record<string, Migration> = {
  '001': {
    async up({ schema }) {
      await schema
        .createTable('leases')
        .addColumn('name', 'text', (column) => column.primaryKey())
        .addColumn('holder', 'text', (column) => column.notNull())
        .addColumn('expires_at', 'bigint', (column) => column.notNull())
        .execute();
      await schema
        .createTable('loads')
        .addColumn('table_name', 'text', (column) => column.notNull())
        .addColumn('file_key', 'text', (column) => column.notNull())
        .addColumn('file_name', 'text', (column) => column.notNull())
        .addColumn('write_id', 'text', (column) => column.notNull())
        .addColumn('replaces', 'integer', (column) => column.notNull())
        .addColumn('state', 'text', (column) => column.notNull())
        .addPrimaryKeyConstraint('loads_key', ['table_name', 'file_key', 'write_id'])
        .execute();
    },
  },
};
