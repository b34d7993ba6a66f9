// A client of HiveServer2's protocol, which Hive, Impala and Spark's Thrift server share.
import { setTimeout as sleep } from 'node:timers/promises';
import { auth, connections, HiveClient, HiveUtils, thrift } from 'hive-driver';
import type { QueryEngine } from '../../pipelines/bank-vault/timing';
import type { HiveDatabase } from '../../sparkutils/write/hive-table';
import { UsageError } from '../usage-error';

/** The library has no types for its generated code. */
interface Generated {
  readonly TCLIService: object;
  readonly TCLIService_types: Omit<ConstructorParameters<typeof HiveUtils>[0], 'TProtocolVersion'> & {
    TProtocolVersion: { HIVE_CLI_SERVICE_PROTOCOL_V6: number };
    TGetInfoType: { CLI_DBMS_NAME: number };
  };
}

const generated: Generated = thrift;
const { TCLIService, TCLIService_types: protocol } = generated;
const [CONNECT_MS, ROWS_AT_ONCE] = [30_000, 10_000];

export interface HiveServer extends QueryEngine, HiveDatabase {
  columnsOf(table: string): Promise<string[]>;
}

interface Options {
  /** Unless the address names one. */
  readonly database: string;
  readonly createsDatabase?: boolean;
  /** Ends the wait for every call. */
  readonly signal: AbortSignal;
}

/** The values of one column in one batch, under the name of their type. */
type Column = Readonly<Partial<Record<string, { readonly values: unknown[]; readonly nulls: Buffer } | null>>>;

/** The library's own conversion would make floats of decimals and of 64-bit integers. */
function rowsIn(columns: readonly Column[]): unknown[][] {
  const decoded = columns.map((column) => {
    const { values = [], nulls } = Object.values(column).find(Boolean) ?? {};
    return values.map((value, row) => {
      if (((nulls?.[row >> 3] ?? 0) >> (row & 7)) & 1) return null;
      if (!column.i64Val) return value;
      const { buffer, offset } = value as { buffer: Buffer; offset: number };
      return buffer.readBigInt64BE(offset);
    });
  });
  return (decoded[0] ?? []).map((_, row) => decoded.map((values) => values[row]));
}

function parse(address: string, fallback: string) {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  const [database, mechanism] = [url?.pathname.slice(1) || fallback, url?.searchParams.get('auth') ?? 'plain'];
  if (
    url?.protocol !== 'hive2:' ||
    !url.hostname ||
    !/^\w+$/.test(database) ||
    !['plain', 'nosasl'].includes(mechanism)
  ) {
    throw new UsageError('--server must be like hive2://user:password@host:10000/database, or end in ?auth=nosasl.');
  }
  const login = {
    username: decodeURIComponent(url.username) || 'headrace',
    password: decodeURIComponent(url.password) || 'none',
  };
  return { host: url.hostname, port: Number(url.port || 10_000), database, mechanism, login };
}

export async function withHiveServer<T>(
  address: string,
  { database: fallbackDatabase, createsDatabase = false, signal }: Options,
  work: (server: HiveServer) => Promise<T>,
): Promise<T> {
  const { host, port, database, mechanism, login } = parse(address, fallbackDatabase);
  const utils = new HiveUtils(protocol);

  /** A connection carries one call at a time, so each query that runs beside another has its own. */
  async function open() {
    signal.throwIfAborted();
    const client = new HiveClient(TCLIService, protocol);
    const lost = new Promise<never>((_, reject) => {
      const fail = (why: string) => reject(new Error(`The server at ${host}:${port} ${why}.`));
      client.on('error', (error: Error) => fail(`cannot be used: ${error.message}`));
      client.on('close', () => fail('has closed the connection'));
      signal.addEventListener('abort', () => fail('was left, since the command was stopped'));
    });
    lost.catch(() => undefined);
    const authentication =
      mechanism === 'plain' ? new auth.PlainTcpAuthentication(login) : new auth.NoSaslAuthentication();
    const opening = async () => {
      await client.connect({ host, port }, new connections.TcpConnection(), authentication);
      return client.openSession({
        client_protocol: protocol.TProtocolVersion.HIVE_CLI_SERVICE_PROTOCOL_V6,
        username: login.username,
      });
    };
    // The library says nothing if the server hangs up during the login. Then only this timer keeps the process alive.
    const answered = new AbortController();
    const late = sleep(CONNECT_MS, undefined, { signal: answered.signal }).then(() =>
      Promise.reject(new Error('it gives no answer')),
    );
    const session = await Promise.race([opening(), lost, late])
      .catch((error: unknown) => {
        throw new Error(`No session was opened at ${host}:${port}: ${(error as Error).message.replace(/\.$/, '')}.`);
      })
      .finally(() => answered.abort());

    async function query(sql: string): Promise<unknown[][]> {
      const operation = await session.executeStatement(sql);
      operation.setMaxRows(ROWS_AT_ONCE);
      await utils.waitUntilReady(operation);
      await utils.fetchAll(operation);
      await operation.close();
      return operation.getData().flatMap(({ columns }) => rowsIn(columns ?? []));
    }
    const close = () =>
      Promise.race([session.close(), lost])
        .catch(() => undefined)
        .finally(() => client.close());
    // What the library throws is not always an Error.
    const failed = ({ message }: Pick<Error, 'message'>) => Promise.reject(new Error(message.split('\n')[0]));
    const connection = { session, close, query: (sql: string) => Promise.race([query(sql), lost]).catch(failed) };
    all.push(connection);
    if (createsDatabase) await ensureDatabase(connection.query, database);
    await connection.query(`USE \`${database}\``);
    return connection;
  }

  const all: { close(): Promise<unknown> }[] = [];
  try {
    const first = await open();
    const idle = [first];
    const query = async (sql: string) => {
      const connection = idle.pop() ?? (await open());
      return connection.query(sql).finally(() => idle.push(connection));
    };
    const product = (await first.session.getInfo(protocol.TGetInfoType.CLI_DBMS_NAME)).getValue();
    return await work({
      name: `${String(product)} (HiveServer2)`,
      database,
      rowsOf: query,
      run: async (sql) => ({ rows: (await query(sql)).length, peakBytes: null }),
      columnsOf: async (table) => (await query(`DESCRIBE ${table}`)).map(([name]) => String(name).trim()),
    });
  } finally {
    await Promise.all(all.map((connection) => connection.close()));
  }
}

/** It looks first, since a user who may write in a database need not be allowed to create one. */
async function ensureDatabase(query: (sql: string) => Promise<unknown[][]>, database: string): Promise<void> {
  const isThere = (await query('SHOW DATABASES')).some(([name]) => name === database.toLowerCase());
  if (!isThere) await query(`CREATE DATABASE IF NOT EXISTS \`${database}\``);
}
