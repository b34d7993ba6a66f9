// How Headrace's own processes reach PostgreSQL.
import type { Client, ClientConfig } from 'pg';
import { DataError } from '../../errors';
import { connectionOf, type SslMode } from './connection';
import { tlsOptionsOf } from './tls';
import type { PostgresAddress } from './url';

/** Whether each attempt is encrypted, in order. */
const ATTEMPTS: Record<SslMode, readonly boolean[]> = {
  disable: [false],
  allow: [false, true],
  prefer: [true, false],
  require: [true],
  'verify-ca': [true],
  'verify-full': [true],
};

/** The caller ends it. `extra` is for options such as `types`, which do not say where or how to connect. */
export async function connect(address: PostgresAddress, extra: ClientConfig = {}): Promise<Client> {
  const pg = await import('pg');
  const { searchPath } = connectionOf(address);
  return firstAccepted(clientConfigsOf(address), async (config) => {
    const client = new pg.Client({ ...config, ...extra });
    // A connection that breaks fails its queries. Unheard, its error would also end the process.
    client.on('error', () => undefined);
    if (searchPath !== undefined) startWith(client, { search_path: searchPath });
    try {
      await client.connect();
      if (searchPath !== undefined) {
        const { rows } = await client.query<{ search_path: string }>('SHOW search_path');
        requireSearchPath(searchPath, rows[0]?.search_path);
      }
      return client;
    } catch (error) {
      await client.end();
      throw error;
    }
  });
}

/** One for each attempt that the `sslmode` allows, since node-postgres makes only one. They leave out `currentSchema`. */
export function clientConfigsOf(address: PostgresAddress): ClientConfig[] {
  return ATTEMPTS[connectionOf(address).sslmode].map((_, attempt) => clientConfigOf(address, attempt));
}

export function clientConfigOf(address: PostgresAddress, attempt = 0): ClientConfig {
  const connection = connectionOf(address);
  const isEncrypted = ATTEMPTS[connection.sslmode][attempt] === true;
  const { host, port, database, user, password, options, applicationName, sslnegotiation } = connection;
  return {
    host,
    port,
    database,
    user,
    password,
    options,
    application_name: applicationName,
    ssl: isEncrypted && tlsOptionsOf(connection),
    sslnegotiation: isEncrypted ? sslnegotiation : 'postgres',
    connectionTimeoutMillis: 10_000,
    keepAlive: true,
  };
}

/** Goes on to the next way only where its TLS, or its lack of it, may be what stood in the way. */
export async function firstAccepted<Way, T>(ways: readonly Way[], open: (way: Way) => Promise<T>): Promise<T> {
  let refusal: unknown;
  for (const way of ways) {
    try {
      return await open(way);
    } catch (error) {
      const { code = '', message } = error as NodeJS.ErrnoException;
      const hasNoTls = /does not support SSL|before secure TLS/.test(message) || /^(EPROTO|ERR_SSL_)/.test(code);
      if (!hasNoTls && code !== NOT_AUTHORIZED && !UNKNOWN_AUTHORITY.test(code)) throw error;
      // That a server has no TLS is never the reason to give, if there is another.
      refusal = hasNoTls ? (refusal ?? error) : error;
    }
  }
  throw refusal;
}

/** What pg_hba.conf refuses, as opposed to a wrong password. */
const NOT_AUTHORIZED = '28000';
const UNKNOWN_AUTHORITY = /SELF_SIGNED_CERT|^UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)/;

/**
 * As JDBC does. Behind a pooler, a later `SET` would hold for other clients and not for this one. node-postgres has no
 * option for a start-up parameter.
 */
function startWith(client: Client, parameters: Record<string, string>): void {
  const inner = client as unknown as { getStartupConf: () => object };
  const usual = inner.getStartupConf();
  inner.getStartupConf = () => ({ ...usual, ...parameters });
}

/** A pooler can be told to drop the parameter. A table of the same name in another schema would then be read. */
export function requireSearchPath(wanted: string, actual: string | undefined): void {
  const bare = (path = '') => path.replace(/["\s]/g, '');
  if (bare(actual) === bare(wanted)) return;
  throw new DataError(
    `currentSchema=${wanted} did not reach PostgreSQL, whose search_path is ${actual}. Behind a pooler, leave it out and write schema.table.`,
  );
}

/** As the end of a sentence. Node's error for a host with several addresses has only a code. */
export function reasonOf(error: unknown): string {
  const { message, code } = error as NodeJS.ErrnoException;
  return `${(message || code)?.replace(/\.$/, '')}.`;
}
