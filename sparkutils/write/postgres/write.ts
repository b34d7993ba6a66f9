// Writing rows to a table of PostgreSQL. It is one transaction on the table itself, so readers see all or nothing, and
// indexes, grants and triggers stay. Doing it again changes nothing.
import { pipeline } from 'node:stream/promises';
import type { Client } from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { findByName } from '../../convert/names';
import type { Dataset } from '../../dataset/dataset';
import { requireColumns } from '../../dataset/relation';
import { DataError, hasErrorClass, quoteAll } from '../../errors';
import type { Field } from '../../plan/data-type';
import type { Interval } from '../../plan/time';
import {
  columnsNumbered,
  findRelation,
  isTable,
  type PostgresColumn,
  type PostgresRelation,
  quoteTable,
  WITH_PARTS,
} from '../../sources/postgres/relation';
import { inTransaction, quoteIdentifier, rowsFrom, type Session, withClient } from '../../sources/postgres/session';
import { postgresTypeFor } from '../../sources/postgres/types';
import { applyNewRows, createNewRows, listOf, NEW_ROWS } from './by-key';
import { boundsIn, onlyWithin } from './interval';
import { linesOf, type Paired } from './lines';

export type PostgresChange =
  | { readonly kind: 'replace-table' }
  | { readonly kind: 'replace-interval'; readonly column: string; readonly interval: Interval }
  | { readonly kind: 'merge'; readonly keys: readonly string[] };

export interface PostgresWrite extends Session {
  readonly table: string;
  readonly change: PostgresChange;
}

/** It returns the number of rows. A table that is missing is created. */
export async function writeToPostgres(rows: Dataset<unknown>, request: PostgresWrite): Promise<number> {
  const { table, address, change } = request;
  requireColumns(rows.relation, columnsNamedBy(change));
  const fields = await rows.schema();
  return withClient(request, `${table} in ${address.url} was not written`, (client) =>
    inTransaction(client, () => write(client, rows, fields, request)),
  ).catch((error: unknown) => {
    if (!hasErrorClass(error, 'USER_RAISED_EXCEPTION')) throw error;
    const said = (error as Error).message.replace(/^\[\w+\] | SQLSTATE.*/gs, '');
    throw new DataError(`${table} in ${address.url} was not written: ${said}`);
  });
}

export const columnsNamedBy = (change: PostgresChange) =>
  change.kind === 'merge' ? change.keys : change.kind === 'replace-interval' ? [change.column] : [];

async function write(client: Client, rows: Dataset<unknown>, fields: readonly Field[], request: PostgresWrite) {
  const { change, samples = true } = request;
  const table = await lockTable(client, request, fields);
  const pairs = pairColumns(table, fields);
  const columns = pairs.map(({ column }) => column);
  const columnFor = (name: string) => pairs.find(({ field }) => field.name === name)?.column as PostgresColumn;

  let [plan, replaced] = [rows.relation.plan, change.kind === 'merge' ? undefined : 'true'];
  if (change.kind === 'replace-interval') {
    const [from, to] = boundsIn(rows.relation, change.column, change.interval);
    const column = `kept.${quoteIdentifier(columnFor(change.column).name)}`;
    [plan, replaced] = [
      onlyWithin(rows.relation, change.column, change.interval),
      `${column} >= ${from} AND ${column} < ${to}`,
    ];
  }
  const key = change.kind === 'merge' ? change.keys.map(columnFor) : await keyIfReferred(client, table, columns);

  const lines = rows.engine.bytes(linesOf(plan, pairs));
  const copyInto = async (name: string) => {
    const copy = client.query(copyFrom(`COPY ${name} (${listOf(columns)}) FROM STDIN (FORMAT csv)`));
    await pipeline(lines, copy);
    return copy.rowCount;
  };
  if (!key) {
    // TRUNCATE would block readers, and show an empty table to those that began earlier.
    await client.query(`DELETE FROM ${table.quoted} kept WHERE ${replaced}`);
    return copyInto(table.quoted);
  }
  const keyed = { table, columns, key, replaced, samples };
  await createNewRows(client, keyed);
  const count = await copyInto(NEW_ROWS);
  await applyNewRows(client, keyed);
  return count;
}

/** Two writes at once would each miss the other's rows. The lock holds up nobody but them. */
async function lockTable(client: Client, request: PostgresWrite, fields: readonly Field[]): Promise<PostgresRelation> {
  const { table: name, change } = request;
  await client.query('SELECT pg_advisory_xact_lock(hashtext($1))', [`headrace ${name.replace(/^.*\./, '')}`]);
  const found = await findRelation(client, name);
  if (found && isTable(found)) return found;
  if (found) throw new DataError(`${name} is a view or a foreign table. Name an ordinary table.`);

  const named = listOf(columnsNamedBy(change).map((each) => ({ name: each })));
  const parts = fields.map((field) => `${quoteIdentifier(field.name)} ${postgresTypeFor(field.type)}`);
  if (change.kind === 'merge') parts.push(`PRIMARY KEY (${named})`);
  await client.query(`CREATE TABLE ${quoteTable(name)} (${parts.join(', ')})`);
  if (change.kind === 'replace-interval') await client.query(`CREATE INDEX ON ${quoteTable(name)} (${named})`);
  return (await findRelation(client, name)) as PostgresRelation;
}

function pairColumns({ quoted, columns }: PostgresRelation, fields: readonly Field[]): Paired[] {
  const pairs = fields.map((field) => ({ field, column: findByName(quoted, columns, field.name, fields) }));
  const missing = pairs.flatMap(({ field, column }) => (column ? [] : field.name));
  if (missing.length === 0) return pairs as Paired[];
  throw new DataError(
    `${quoted} has no column ${quoteAll(missing)}. Add that in PostgreSQL, or drop it from the rows.`,
  );
}

/** Deleting a row to insert it again would fail on a foreign key, or take the application's rows with it. */
async function keyIfReferred(client: Client, table: PostgresRelation, given: readonly PostgresColumn[]) {
  const query = `${WITH_PARTS} SELECT conrelid::regclass::text AS name FROM pg_constraint JOIN parts ON confrelid = id`;
  const [referrer] = await rowsFrom<{ name: string }>(client, query, table.id);
  if (!referrer) return undefined;
  const key = columnsNumbered(table, table.primaryKey ?? []);
  if (key.length > 0 && key.every((column) => given.includes(column))) return key;
  throw new DataError(
    `${referrer.name} refers to ${table.quoted}, so its rows can be replaced only by their primary key, and the new rows lack that. Use mode: { merge: ['key'] }.`,
  );
}
