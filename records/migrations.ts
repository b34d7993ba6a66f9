import { type ColumnDefinitionBuilder, type CreateTableBuilder, type Migration, type SchemaModule, sql } from 'kysely';

export type Dialect = 'sqlite' | 'postgres';

/** In PostgreSQL, where the records' tables are. */
export const SCHEMA = 'headrace';

/** A queue needs its ids to appear in order. A bare sequence would let a later one commit first, and see nobody ahead. */
const NEXT_TURN = `
  CREATE SEQUENCE ${SCHEMA}.turns;
  CREATE FUNCTION ${SCHEMA}.next_turn() RETURNS bigint LANGUAGE sql AS $$
    SELECT pg_advisory_xact_lock(hashtext('${SCHEMA}.turns'));
    SELECT nextval('${SCHEMA}.turns')
  $$`;

const ORDERED_ID: Record<Dialect, ['integer' | 'bigint', typeof required]> = {
  sqlite: ['integer', (column) => column.primaryKey().autoIncrement()],
  postgres: ['bigint', (column) => column.primaryKey().defaultTo(sql.raw(`${SCHEMA}.next_turn()`))],
};

const required = (column: ColumnDefinitionBuilder) => column.notNull();

const withText = (schema: SchemaModule, name: string, columns: string[]) =>
  columns.reduce<CreateTableBuilder<string, string>>(
    (table, column) => table.addColumn(column, 'text', required),
    schema.createTable(name),
  );

/** The format's versions, in order. One that has been released is never edited: add the next. */
export const migrationsFor = (dialect: Dialect): Record<string, Migration> => ({
  '001': {
    async up(database) {
      if (dialect === 'postgres') await sql.raw(NEXT_TURN).execute(database);
      const { schema } = database;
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
        .addColumn('id', ...ORDERED_ID[dialect])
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
      await schema.alterTable('loads').addColumn('replaced_by', 'text').execute();
      await withText(schema, 'writes', ['table_name', 'write_id', 'run_id', 'step', 'pipeline', 'database', 'variant'])
        .addColumn('start_ms', 'bigint')
        .addColumn('end_ms', 'bigint')
        .addColumn('undone_version', 'text')
        .addPrimaryKeyConstraint('writes_key', ['table_name', 'write_id'])
        .execute();
      await withText(schema, 'watermarks', ['table_name', 'reader', 'write_id', 'state', 'value', 'source_table'])
        .addColumn('source_version', 'text')
        .addColumn('id', ...ORDERED_ID[dialect])
        .addUniqueConstraint('watermarks_key', ['table_name', 'reader', 'write_id'])
        .execute();
      await withText(schema, 'revisions', ['table_name', 'version', 'changed'])
        .addColumn('parent', 'text')
        .addPrimaryKeyConstraint('revisions_key', ['table_name', 'version'])
        .execute();
      await withText(schema, 'row_counts', ['pipeline', 'database', 'variant', 'subject'])
        .addColumn('start_ms', 'bigint', required)
        .addColumn('end_ms', 'bigint', required)
        .addColumn('row_count', 'bigint', required)
        .addPrimaryKeyConstraint('row_counts_key', ['pipeline', 'database', 'variant', 'subject', 'end_ms', 'start_ms'])
        .execute();
      await withText(schema, 'operations', ['workflow_id', 'run_id', 'activity_id', 'session_id', 'operation_id'])
        .addPrimaryKeyConstraint('operations_key', ['run_id', 'activity_id', 'operation_id'])
        .execute();
    },
  },
  '003': {
    async up({ schema }) {
      await schema
        .createTable('runs')
        .addColumn('run_id', 'text', (column) => column.primaryKey())
        .addColumn('workflow_id', 'text', required)
        .addColumn('pipeline', 'text', required)
        .addColumn('database', 'text', required)
        .addColumn('variant', 'text', required)
        .addColumn('start_ms', 'bigint')
        .addColumn('end_ms', 'bigint')
        .addColumn('began_ms', 'bigint', required)
        .addColumn('result', 'text')
        .execute();
      await schema.createIndex('runs_in_time').on('runs').columns(['pipeline', 'began_ms']).execute();
      await schema.createIndex('runs_by_id').on('runs').column('workflow_id').execute();
    },
  },
  '004': {
    async up({ schema }) {
      await schema.alterTable('loads').addColumn('file_size', 'bigint').execute();
      await schema.alterTable('loads').addColumn('rows_key', 'text').execute();
      await schema
        .alterTable('claims')
        .addColumn('priority', 'integer', (column) => column.notNull().defaultTo(0))
        .execute();
      await schema
        .createTable('logs')
        .addColumn('id', ...ORDERED_ID[dialect])
        .addColumn('workflow_id', 'text', required)
        .addColumn('run_id', 'text', required)
        .addColumn('step', 'text', required)
        .addColumn('item', 'integer')
        .addColumn('attempt', 'integer', required)
        .addColumn('written_ms', 'bigint', required)
        .addColumn('lines', 'text', required)
        .execute();
      await schema.createIndex('logs_by_run').on('logs').columns(['workflow_id', 'id']).execute();
      await schema.createIndex('logs_in_time').on('logs').column('written_ms').execute();
    },
  },
  '005': {
    async up({ schema }) {
      await withText(schema, 'definitions', ['pipeline', 'database', 'variant', 'fingerprint', 'definition'])
        .addColumn('ended_ms', 'bigint', required)
        .addPrimaryKeyConstraint('definitions_key', ['pipeline', 'database', 'variant', 'fingerprint'])
        .execute();
      await withText(schema, 'environments', ['name'])
        .addColumn('created_ms', 'bigint', required)
        .addColumn('promotion', 'text')
        .addPrimaryKeyConstraint('environments_key', ['name'])
        .execute();
      await withText(schema, 'environment_log', ['environment', 'table_name', 'entry_id', 'change'])
        .addColumn('id', ...ORDERED_ID[dialect])
        .addColumn('base', 'text')
        .addColumn('is_made', 'integer', required)
        .addUniqueConstraint('environment_log_key', ['table_name', 'entry_id'])
        .execute();
      await withText(schema, 'environment_runs', ['environment', 'run_id', 'run'])
        .addColumn('id', ...ORDERED_ID[dialect])
        .addUniqueConstraint('environment_runs_key', ['environment', 'run_id'])
        .execute();
    },
  },
  '006': {
    async up({ schema }) {
      await withText(schema, 'actions', ['request', 'actor', 'action', 'subject', 'input', 'status'])
        .addColumn('id', ...ORDERED_ID[dialect])
        .addColumn('at_ms', 'bigint', required)
        .addColumn('outcome', 'text')
        .addColumn('started_id', 'text')
        .execute();
      for (const column of ['request', 'subject', 'started_id']) {
        await schema.createIndex(`actions_by_${column}`).on('actions').column(column).execute();
      }
      await withText(schema, 'sessions', ['secret_hash', 'claims'])
        .addColumn('expires_ms', 'bigint', required)
        .addPrimaryKeyConstraint('sessions_key', ['secret_hash'])
        .execute();
      await withText(schema, 'freshness', ['table_name'])
        .addColumn('as_of_ms', 'bigint')
        .addColumn('problem', 'text')
        .addColumn('looked_ms', 'bigint', required)
        .addPrimaryKeyConstraint('freshness_key', ['table_name'])
        .execute();
      await schema
        .createIndex('intervals_in_brief')
        .on('intervals')
        .columns(['database', 'variant', 'pipeline', 'status', 'end_ms', 'ended_ms'])
        .execute();
      await schema.createIndex('intervals_in_time').on('intervals').columns(['ended_ms', 'pipeline']).execute();
      await schema
        .createIndex('runs_unfinished')
        .on('runs')
        .column('database')
        .where(sql.ref('result'), 'is', null)
        .execute();
    },
  },
  '007': {
    async up({ schema }) {
      await withText(schema, 'slots', ['url', 'name', 'pipeline', 'tables'])
        .addColumn('max_lag_bytes', 'bigint', required)
        .addColumn('lag_bytes', 'bigint')
        .addColumn('looked_ms', 'bigint', required)
        .addColumn('problem', 'text')
        .addPrimaryKeyConstraint('slots_key', ['url', 'name'])
        .execute();
    },
  },
  '008': {
    async up({ schema }) {
      await schema.alterTable('loads').addColumn('file_tag', 'text').execute();
    },
  },
  '009': {
    async up({ schema }) {
      await withText(schema, 'verdicts', ['table_name', 'check_key', 'rows_key'])
        .addPrimaryKeyConstraint('verdicts_key', ['table_name', 'check_key'])
        .execute();
    },
  },
});
