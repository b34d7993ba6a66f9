import { Kysely, Migrator, PostgresAdapter, PostgresDialect, type PostgresPool, sql } from 'kysely';
import { type ClientConfig, Pool, TypeOverrides, types } from 'pg';
import { clientConfigsOf, firstAccepted } from '../sparkutils/sources/postgres/client';
import { connectionOf, SYSTEM } from '../sparkutils/sources/postgres/connection';
import { defaultFile } from '../sparkutils/sources/postgres/tls';
import { parsePostgresUrl } from '../sparkutils/sources/postgres/url';
import { migrationsFor, SCHEMA } from './migrations';
import type { Database, Tables } from './schema';

/** Nothing here outlasts a transaction, so the database can be behind a pooler such as PgBouncer. */
export function connect(url: string): Database {
  const pool = () => Promise.resolve(poolOf(configsOf(url)));
  return new Kysely<Tables>({ dialect: new PooledDialect({ pool }) }).withSchema(SCHEMA);
}

/** The records take more addresses than Spark does, since earlier releases left them to node-postgres. */
function configsOf(url: string): ClientConfig[] {
  const address = parsePostgresUrl(url);
  if (!address) return [{ connectionString: url, connectionTimeoutMillis: 10_000, keepAlive: true }];

  const { sslmode, sslrootcert } = connectionOf(address);
  if (!sslmode.startsWith('verify') || sslrootcert !== undefined) return clientConfigsOf(address);
  const bySystem = { ...address, options: { ...address.options, sslmode: 'verify-full', sslrootcert: SYSTEM } };
  return [...(defaultFile('root.crt') ? [address] : []), bySystem].flatMap(clientConfigsOf);
}

/** A pool for each way to connect. The one that last worked is asked first. */
function poolOf(configs: readonly ClientConfig[]): PostgresPool {
  const parsers = new TypeOverrides();
  // Each is a time in milliseconds or a count, and so fits.
  parsers.setTypeParser(types.builtins.INT8, Number);
  // A connection that breaks fails its query, if it has one, and is replaced. Unheard, its error would end the process.
  const ignore = () => undefined;
  let pools = configs.map((config) =>
    new Pool({ ...config, types: parsers, max: 5, query_timeout: 60_000 })
      .on('error', ignore)
      .on('connect', (client) => client.on('error', ignore)),
  );
  return {
    connect: () =>
      firstAccepted(pools, async (pool) => {
        const client = await pool.connect();
        pools = [pool, ...pools.filter((other) => other !== pool)];
        return client;
      }),
    async end() {
      await Promise.all(pools.map((pool) => pool.end()));
    },
  };
}

/** Kysely's lock on migrations is a session's. A pooler would give its release to another session, and it would stay held. */
class PooledDialect extends PostgresDialect {
  override createAdapter() {
    const nothing = () => Promise.resolve();
    return Object.assign(new PostgresAdapter(), { acquireMigrationLock: nothing, releaseMigrationLock: nothing });
  }
}

/** The same as Kysely's, which workers of an earlier release take. */
const MIGRATION_LOCK = 3853314791062309107n;

/** In one transaction and under its lock, so several workers can start at once. */
export function prepare(database: Database): Promise<void> {
  return database.connection().execute(async (db) => {
    // At a stricter level, which can be a database's default, what was committed during the wait would not be seen.
    await sql`BEGIN ISOLATION LEVEL READ COMMITTED`.execute(db);
    await sql`SELECT pg_advisory_xact_lock(${sql.lit(MIGRATION_LOCK)})`.execute(db);
    const { error } = await new Migrator({
      db,
      disableTransactions: true,
      migrationTableSchema: SCHEMA,
      provider: { getMigrations: () => Promise.resolve(migrationsFor('postgres')) },
    }).migrateToLatest();
    // The caller then closes the connection, which rolls back.
    if (error) throw error as Error;
    await sql`COMMIT`.execute(db);
  });
}

/** After rows were inserted with ids of their own, so that the next come behind them. */
export async function continueIds(database: Database): Promise<void> {
  const { rows } = await sql<{ name: string }>`
    SELECT table_name AS name FROM information_schema.columns
    WHERE table_schema = ${SCHEMA} AND column_default LIKE '%next_turn()'`.execute(database);
  const highest = rows.map(({ name }) => sql`(SELECT max(id) FROM ${sql.id(SCHEMA, name)})`);
  const turns = `${SCHEMA}.turns`;
  await sql`SELECT setval(${turns}, greatest(nextval(${turns}), ${sql.join(highest)}))`.execute(database);
}
