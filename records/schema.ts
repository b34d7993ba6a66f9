import type { ColumnDefinitionBuilder, CreateTableBuilder, Generated, Kysely, Migration } from 'kysely';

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
    /** The write that has replaced the table since. If that is rolled back, the file is in the table again. */
    replaced_by: string | null;
  };
  /** Whose each write is. A row is written before the write is published, so only the table says whether it was. */
  writes: {
    table_name: string;
    write_id: string;
    run_id: string;
    step: string;
    pipeline: string;
    database: string;
    variant: string;
    /** Of the run's interval, if it has one. */
    start_ms: number | null;
    end_ms: number | null;
    /** The version that it made, once that has been rolled back. */
    undone_version: string | null;
  };
  /** Each move of a watermark, in order. */
  watermarks: {
    id: Generated<number>;
    /** The table that is written. */
    table_name: string;
    reader: string;
    write_id: string;
    state: 'intended' | 'moved';
    value: string;
    source_table: string;
    source_version: string | null;
  };
  /** Which partitions each expired version changed, by which intervals are still known to be stale or not. */
  revisions: { table_name: string; version: string; parent: string | null; changed: string };
  /** What checks have counted, for later runs to compare with. A run with no interval has its start for both ends. */
  row_counts: {
    pipeline: string;
    database: string;
    variant: string;
    subject: string;
    start_ms: number;
    end_ms: number;
    row_count: number;
  };
  /** What attempts have sent to Spark, until it is known to have ended. */
  operations: {
    workflow_id: string;
    run_id: string;
    activity_id: string;
    session_id: string;
    operation_id: string;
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
  '002': {
    async up({ schema }) {
      const withText = (name: string, columns: string[]) =>
        columns.reduce<CreateTableBuilder<string, string>>(
          (table, column) => table.addColumn(column, 'text', required),
          schema.createTable(name),
        );
      await schema.alterTable('loads').addColumn('replaced_by', 'text').execute();
      await withText('writes', ['table_name', 'write_id', 'run_id', 'step', 'pipeline', 'database', 'variant'])
        .addColumn('start_ms', 'bigint')
        .addColumn('end_ms', 'bigint')
        .addColumn('undone_version', 'text')
        .addPrimaryKeyConstraint('writes_key', ['table_name', 'write_id'])
        .execute();
      await withText('watermarks', ['table_name', 'reader', 'write_id', 'state', 'value', 'source_table'])
        .addColumn('source_version', 'text')
        .addColumn('id', 'integer', (column) => column.primaryKey().autoIncrement())
        .addUniqueConstraint('watermarks_key', ['table_name', 'reader', 'write_id'])
        .execute();
      await withText('revisions', ['table_name', 'version', 'changed'])
        .addColumn('parent', 'text')
        .addPrimaryKeyConstraint('revisions_key', ['table_name', 'version'])
        .execute();
      await withText('row_counts', ['pipeline', 'database', 'variant', 'subject'])
        .addColumn('start_ms', 'bigint', required)
        .addColumn('end_ms', 'bigint', required)
        .addColumn('row_count', 'bigint', required)
        .addPrimaryKeyConstraint('row_counts_key', ['pipeline', 'database', 'variant', 'subject', 'end_ms', 'start_ms'])
        .execute();
      await withText('operations', ['workflow_id', 'run_id', 'activity_id', 'session_id', 'operation_id'])
        .addPrimaryKeyConstraint('operations_key', ['run_id', 'activity_id', 'operation_id'])
        .execute();
    },
  },
};
