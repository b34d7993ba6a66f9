import type { ColumnDefinitionBuilder, Generated, Kysely, Migration } from 'kysely';

export interface Tables {
  leases: { name: string; holder: string; expires_at: number };
  /** One row for each interval that a run has ended on. Times are milliseconds since 1970. */
  intervals: {
    pipeline: string;
    database: string;
    /** The parameters that differ from their defaults, as JSON. */
    variant: string;
    start_ms: number;
    end_ms: number;
    /** Of the last run. */
    status: 'done' | 'failed';
    run_id: string;
    ended_ms: number;
    /** JSON: the versions that the tables which trigger the pipeline had when the last run began. */
    triggers: string;
    /** Of the last run that was done, as are the inputs; null if none was. */
    fingerprint: string | null;
    /** JSON: the version of each table that it read. */
    inputs: string | null;
  };
  /** The stretches of time that pipelines have published to each table, with rows or without. */
  published: { table_name: string; start_ms: number; end_ms: number };
  /** Queues for what runs share. A claim holds once few enough earlier ones overlap it. */
  claims: {
    id: Generated<number>;
    resource: string;
    workflow_id: string;
    run_id: string;
    /** Which of the run's steps; empty for the run itself. */
    part: string;
    start_ms: number;
    end_ms: number;
  };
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

const required = (column: ColumnDefinitionBuilder) => column.notNull();

/** The format's versions, in order. One that has been released is never edited: add the next. */
export const MIGRATIONS: Record<string, Migration> = {
  '001': {
    async up({ schema }) {
      await schema
        .createTable('leases')
        .addColumn('name', 'text', (column) => column.primaryKey())
        .addColumn('holder', 'text', required)
        .addColumn('expires_at', 'bigint', required)
        .execute();
      await schema
        .createTable('loads')
        .addColumn('table_name', 'text', required)
        .addColumn('file_key', 'text', required)
        .addColumn('file_name', 'text', required)
        .addColumn('write_id', 'text', required)
        .addColumn('replaces', 'integer', required)
        .addColumn('state', 'text', required)
        .addPrimaryKeyConstraint('loads_key', ['table_name', 'file_key', 'write_id'])
        .execute();
      await schema
        .createTable('intervals')
        .addColumn('pipeline', 'text', required)
        .addColumn('database', 'text', required)
        .addColumn('variant', 'text', required)
        .addColumn('start_ms', 'bigint', required)
        .addColumn('end_ms', 'bigint', required)
        .addColumn('status', 'text', required)
        .addColumn('run_id', 'text', required)
        .addColumn('ended_ms', 'bigint', required)
        .addColumn('triggers', 'text', required)
        .addColumn('fingerprint', 'text')
        .addColumn('inputs', 'text')
        .addPrimaryKeyConstraint('intervals_key', ['pipeline', 'database', 'variant', 'start_ms', 'end_ms'])
        .execute();
      await schema
        .createTable('published')
        .addColumn('table_name', 'text', required)
        .addColumn('start_ms', 'bigint', required)
        .addColumn('end_ms', 'bigint', required)
        .addPrimaryKeyConstraint('published_key', ['table_name', 'start_ms', 'end_ms'])
        .execute();
      await schema
        .createTable('claims')
        .addColumn('id', 'integer', (column) => column.primaryKey().autoIncrement())
        .addColumn('resource', 'text', required)
        .addColumn('workflow_id', 'text', required)
        .addColumn('run_id', 'text', required)
        .addColumn('part', 'text', required)
        .addColumn('start_ms', 'bigint', required)
        .addColumn('end_ms', 'bigint', required)
        .addUniqueConstraint('claims_key', ['resource', 'run_id', 'part'])
        .execute();
    },
  },
};
