// Changing a table of PostgreSQL row by row, from a temporary table of the new rows.
import type { Client } from 'pg';
import { DataError, quoteAll } from '../../errors';
import type { PostgresColumn, PostgresRelation } from '../../sources/postgres/relation';
import { quoteIdentifier, rowsFrom } from '../../sources/postgres/session';

export const NEW_ROWS = 'pg_temp.headrace_rows';

export const listOf = (columns: readonly { readonly name: string }[], table?: string) =>
  columns.map(({ name }) => `${table ? `${table}.` : ''}${quoteIdentifier(name)}`).join(', ');

export interface KeyedWrite {
  readonly table: PostgresRelation;
  readonly columns: readonly PostgresColumn[];
  readonly key: readonly PostgresColumn[];
  /** As SQL on the table `kept`: which stored rows go unless a new one has their key. In a merge, none do. */
  readonly replaced: string | undefined;
  readonly samples: boolean;
}

export async function createNewRows(client: Client, { table, columns }: KeyedWrite): Promise<void> {
  await client.query(
    `CREATE TEMPORARY TABLE ${NEW_ROWS} ON COMMIT DROP AS SELECT ${listOf(columns)} FROM ${table.quoted} WITH NO DATA`,
  );
}

/** It needs no unique index. A row that is the same is left alone, so a retry changes nothing and fires no trigger. */
export async function applyNewRows(client: Client, write: KeyedWrite): Promise<void> {
  const { table, columns, key, replaced } = write;
  await client.query(`ANALYZE ${NEW_ROWS}`);
  await requireKeyed(client, write);
  const sameKey = `(${listOf(key, 'kept')}) = (${listOf(key, 'given')})`;
  // A new row with the key of one that is not replaced must fail on that key, and not overwrite it.
  const isPaired = `${sameKey} AND ${replaced ?? 'true'}`;
  const others = columns.filter((column) => !key.includes(column));
  const statements = [
    replaced &&
      `DELETE FROM ${table.quoted} kept WHERE ${replaced} AND NOT EXISTS (SELECT FROM ${NEW_ROWS} given WHERE ${sameKey})`,
    // As text, since some types have no equality.
    others.length > 0 &&
      `UPDATE ${table.quoted} kept SET (${listOf(others)}) = ROW(${listOf(others, 'given')}) FROM ${NEW_ROWS} given
       WHERE ${isPaired} AND ROW(${listOf(others, 'kept')})::text <> ROW(${listOf(others, 'given')})::text`,
    `INSERT INTO ${table.quoted} (${listOf(columns)}) OVERRIDING SYSTEM VALUE SELECT * FROM ${NEW_ROWS} given
     WHERE NOT EXISTS (SELECT FROM ${table.quoted} kept WHERE ${isPaired})`,
  ];
  for (const statement of statements) if (statement) await client.query(statement);
}

async function requireKeyed(client: Client, { table, key, samples }: KeyedWrite): Promise<void> {
  const list = listOf(key);
  const [fault] = await rowsFrom<{ key: string; rows: string }>(
    client,
    `SELECT ROW(${list})::text AS key, count(*) AS rows FROM ${NEW_ROWS} GROUP BY ${list}
     HAVING count(*) > 1 OR num_nulls(${list}) > 0 LIMIT 1`,
  );
  if (!fault) return;
  const problem =
    fault.rows === '1' ? 'a row has a null there' : `${fault.rows} rows have ${samples ? fault.key : 'the same'}`;
  throw new DataError(
    `The rows for ${table.quoted} need a key in ${quoteAll(key.map(({ name }) => name))}, and ${problem}. Nothing was written.`,
  );
}
