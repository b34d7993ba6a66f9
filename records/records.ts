import { Kysely, Migrator, sql, SqliteDialect } from 'kysely';
import Sqlite from 'libsql';
import { Claims } from './claims';
import { Intervals } from './intervals';
import { Leases } from './leases';
import { Loads } from './loads';
import { Operations } from './operations';
import { Revisions } from './revisions';
import { RowCounts } from './row-counts';
import { type Database, MIGRATIONS } from './schema';
import { Watermarks } from './watermarks';
import { Writes } from './writes';

/** What Temporal forgets and the data cannot say. Several processes may have the same records open. */
export class Records {
  readonly leases: Leases;
  readonly loads: Loads;
  readonly intervals: Intervals;
  readonly claims: Claims;
  readonly writes: Writes;
  readonly watermarks: Watermarks;
  readonly revisions: Revisions;
  readonly rowCounts: RowCounts;
  readonly operations: Operations;

  private constructor(private readonly database: Database) {
    this.leases = new Leases(database);
    this.loads = new Loads(database);
    this.intervals = new Intervals(database);
    this.claims = new Claims(database);
    this.writes = new Writes(database);
    this.watermarks = new Watermarks(database);
    this.revisions = new Revisions(database);
    this.rowCounts = new RowCounts(database);
    this.operations = new Operations(database);
  }

  /** Opens a SQLite file, or with `:memory:` records for this process alone, and brings them up to this version. */
  static async open(file: string): Promise<Records> {
    const sqlite = new Sqlite(file);
    sqlite.exec('PRAGMA busy_timeout = 30000');
    const database: Database = new Kysely({ dialect: new SqliteDialect({ database: sqlite }) });
    try {
      await migrate(database);
      // Commits are many and small. Two processes that switch at once may collide; it is enough that one succeeds.
      await sql`PRAGMA journal_mode = WAL`.execute(database).catch(() => undefined);
      // As with the tables' own files, a commit then outlasts any process, but perhaps not a loss of power.
      await sql`PRAGMA synchronous = NORMAL`.execute(database);
    } catch (cause) {
      await database.destroy();
      const { message } = cause as Error;
      const problem = message.includes('corrupted migrations') ? 'they are from a newer Headrace' : message;
      throw new Error(`The records in ${file} cannot be opened: ${problem}.`, { cause });
    }
    return new Records(database);
  }

  close(): Promise<void> {
    return this.database.destroy();
  }
}

async function migrate(database: Database): Promise<void> {
  // Kysely takes no lock on SQLite, and uses no transaction. This one keeps out other processes and survives a crash.
  await sql`BEGIN IMMEDIATE`.execute(database);
  const { error } = await new Migrator({
    db: database,
    provider: { getMigrations: () => Promise.resolve(MIGRATIONS) },
  }).migrateToLatest();
  await (error ? sql`ROLLBACK` : sql`COMMIT`).execute(database);
  if (error) throw error as Error;
}
