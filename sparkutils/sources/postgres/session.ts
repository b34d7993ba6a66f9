// The worker's own work in PostgreSQL, as opposed to Spark's: transactions in which values have one spelling, and their errors.
import type { Client, DatabaseError } from 'pg';
import { DataError, SparkError } from '../../errors';
import { connect } from './client';
import type { PostgresAddress } from './url';

/** They are local to each transaction, and so hold behind a pooler too. */
const SETTINGS = Object.entries({
  client_encoding: 'UTF8',
  DateStyle: 'ISO',
  IntervalStyle: 'postgres',
  TimeZone: 'UTC',
  bytea_output: 'hex',
  extra_float_digits: '3',
  standard_conforming_strings: 'on',
  // A policy that would hide rows is then an error.
  row_security: 'off',
  // The step has a time-out of its own.
  statement_timeout: '0',
  idle_in_transaction_session_timeout: '0',
  // If the worker's machine dies, its locks go within two minutes and not two hours.
  tcp_keepalives_idle: '60',
  tcp_keepalives_interval: '10',
  tcp_keepalives_count: '6',
})
  .map(([name, value]) => `SET LOCAL ${name} = '${value}'`)
  .join('; ');

export const quoteIdentifier = (name: string) => `"${name.replaceAll('"', '""')}"`;

/** For a statement that takes no parameters, such as COPY. */
export const quoteLiteral = (text: string) => `'${text.replaceAll("'", "''")}'`;

export interface Session {
  readonly address: PostgresAddress;
  readonly signal?: AbortSignal | undefined;
  /** Whether an error may show values. */
  readonly samples?: boolean;
}

/** The signal breaks the connection, which rolls back what is open. `subject` starts the message of PostgreSQL's errors. */
export async function withClient<T>(
  { address, signal, samples = true }: Session,
  subject: string,
  work: (client: Client) => Promise<T>,
): Promise<T> {
  let client: Client | undefined;
  const close = () => client?.connection.stream.destroy();
  signal?.addEventListener('abort', close);
  try {
    client = await connect(address);
    signal?.throwIfAborted();
    return await work(client);
  } catch (error) {
    signal?.throwIfAborted();
    throw explain(error, subject, { address, samples });
  } finally {
    signal?.removeEventListener('abort', close);
    await client?.end();
  }
}

/** If `work` throws, the transaction is left to end with its connection. */
export async function inTransaction<T>(client: Client, work: () => Promise<T>, mode = 'READ COMMITTED'): Promise<T> {
  await client.query(`BEGIN ISOLATION LEVEL ${mode}; ${SETTINGS}`);
  const result = await work();
  await client.query('COMMIT');
  return result;
}

export async function rowsFrom<Row extends object>(client: Client, sql: string, ...values: unknown[]): Promise<Row[]> {
  return (await client.query<Row>(sql, values)).rows;
}

/** Of a query that always gives one. */
export async function rowFrom<Row extends object>(client: Client, sql: string, ...values: unknown[]): Promise<Row> {
  return (await rowsFrom<Row>(client, sql, ...values))[0] as Row;
}

const sqlStateOf = (error: unknown) => {
  const { severity, code } = Object(error) as Partial<DatabaseError>;
  return severity === undefined ? undefined : code;
};

/** A lost connection, a deadlock, a lack of room, a lock or a slot in use, and a server that is stopping or starting. */
const MAY_PASS = /^(08|40|53[0-3]|55006|55P03|57)/;

function explain(error: unknown, subject: string, { address, samples }: Session): unknown {
  if (error instanceof DataError || error instanceof SparkError) return error;
  const state = sqlStateOf(error);
  const { message, detail, hint, syscall, code } = Object(error) as DatabaseError & NodeJS.ErrnoException;
  if (state === undefined) {
    if (/password must be a string/.test(message)) {
      return new DataError(`${subject}: it needs a password. Give one in the address, or to the worker as PGPASSWORD.`);
    }
    const isOfConnection =
      syscall !== undefined || code === 'ECONNREFUSED' || /connection (term|error)|^timeout/i.test(message);
    return isOfConnection ? new Error(`${subject}: ${address.url} does not answer (${message || code}).`) : error;
  }
  const hidesValues = !samples && /^2[23]/.test(state);
  const said = hidesValues
    ? [message.replace(/: ".*/s, '').replace(/value ".*"/s, 'a value')]
    : [message, detail, hint];
  const text = `${subject}: ${said.flatMap((part) => part?.replace(/\.?$/, '.') ?? []).join(' ')}`;
  return MAY_PASS.test(state) ? new Error(text) : new DataError(text);
}
