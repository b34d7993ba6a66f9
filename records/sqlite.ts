import { Kysely, Migrator, sql, SqliteDialect } from 'kysely';
import Sqlite from 'libsql';
import { migrationsFor } from './migrations';
import type { Database } from './schema';

export function connect(file: string): Database {
  const sqlite = new Sqlite(file);
  sqlite.exec('PRAGMA busy_timeout = 30000');
  return new Kysely({ dialect: new SqliteDialect({ database: sqlite }) });
}

export async function prepare(database: Database): Promise<void> {
  // Kysely takes no lock on SQLite, and uses no transaction. This one keeps out other processes and survives a crash.
  await sql`BEGIN IMMEDIATE`.execute(database);
  const { error } = await new Migrator({
    db: database,
    provider: { getMigrations: () => Promise.resolve(migrationsFor('sqlite')) },
  }).migrateToLatest();
  await (error ? sql`ROLLBACK` : sql`COMMIT`).execute(database);
  if (error) throw error as Error;

  // Commits are many and small. Two processes that switch at once may collide; it is enough that one succeeds.
  await sql`PRAGMA journal_mode = WAL`.execute(database).catch(() => undefined);
  // As with the tables' own files, a commit then outlasts any process, but perhaps not a loss of power.
  await sql`PRAGMA synchronous = NORMAL`.execute(database);
}
