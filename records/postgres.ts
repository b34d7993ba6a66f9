import { Kysely, Migrator, PostgresDialect } from 'kysely';
import { Pool, TypeOverrides, types } from 'pg';
import { migrationsFor, SCHEMA } from './migrations';
import type { Database, Tables } from './schema';

export function connect(url: string): Database {
  const parsers = new TypeOverrides();
  // Each is a time in milliseconds or a count, and so fits.
  parsers.setTypeParser(types.builtins.INT8, Number);
  const pool = new Pool({
    connectionString: url,
    types: parsers,
    max: 5,
    connectionTimeoutMillis: 10_000,
    query_timeout: 60_000,
    keepAlive: true,
  });
  // A connection that breaks fails its query, if it has one, and is replaced. Unheard, its error would end the process.
  const ignore = () => undefined;
  pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
  return new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) }).withSchema(SCHEMA);
}

/** Kysely holds a lock and a transaction meanwhile, so several workers can start at once. */
export async function prepare(database: Database): Promise<void> {
  const { error } = await new Migrator({
    db: database,
    migrationTableSchema: SCHEMA,
    provider: { getMigrations: () => Promise.resolve(migrationsFor('postgres')) },
  }).migrateToLatest();
  if (error) throw error as Error;
}
