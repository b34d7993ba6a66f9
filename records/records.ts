import { Actions } from './actions';
import { Claims } from './claims';
import { Definitions } from './definitions';
import { Environments } from './environments';
import { Freshness } from './freshness';
import { Intervals } from './intervals';
import { Leases } from './leases';
import { Loads } from './loads';
import { Logs } from './logs';
import { Operations } from './operations';
import { Revisions } from './revisions';
import { RowCounts } from './row-counts';
import { Runs } from './runs';
import type { Database } from './schema';
import { Sessions } from './sessions';
import { Slots } from './slots';
import { Verdicts } from './verdicts';
import { Watermarks } from './watermarks';
import { Writes } from './writes';

/** What Temporal forgets and the data cannot say. Several processes may have the same records open. */
export class Records {
  readonly leases: Leases;
  readonly loads: Loads;
  readonly intervals: Intervals;
  readonly runs: Runs;
  readonly claims: Claims;
  readonly writes: Writes;
  readonly watermarks: Watermarks;
  readonly revisions: Revisions;
  readonly rowCounts: RowCounts;
  readonly verdicts: Verdicts;
  readonly operations: Operations;
  readonly logs: Logs;
  readonly definitions: Definitions;
  readonly environments: Environments;
  readonly freshness: Freshness;
  readonly actions: Actions;
  readonly sessions: Sessions;
  readonly slots: Slots;

  private constructor(private readonly database: Database) {
    this.leases = new Leases(database);
    this.loads = new Loads(database);
    this.intervals = new Intervals(database);
    this.runs = new Runs(database);
    this.claims = new Claims(database);
    this.writes = new Writes(database);
    this.watermarks = new Watermarks(database);
    this.revisions = new Revisions(database);
    this.rowCounts = new RowCounts(database);
    this.verdicts = new Verdicts(database);
    this.operations = new Operations(database);
    this.logs = new Logs(database);
    this.definitions = new Definitions(database);
    this.environments = new Environments(database);
    this.freshness = new Freshness(database);
    this.actions = new Actions(database);
    this.sessions = new Sessions(database);
    this.slots = new Slots(database);
  }

  /** Opens a SQLite file or a `postgres://` database, or with `:memory:` records for this process alone, and brings them up to this version. */
  static async open(place: string): Promise<Records> {
    const isPostgres = /^postgres(ql)?:/.test(place);
    const { connect, prepare } = await (isPostgres ? import('./postgres.js') : import('./sqlite.js'));
    const database = connect(place);
    try {
      await prepare(database);
    } catch (cause) {
      await database.destroy();
      const { message, code } = cause as NodeJS.ErrnoException;
      const problem = message.includes('corrupted migrations') ? 'they are from a newer Headrace' : message || code;
      const shown = isPostgres ? `PostgreSQL at ${new URL(place).host}` : place;
      throw new Error(`The records in ${shown} cannot be opened: ${problem?.replace(/\.$/, '')}.`, { cause });
    }
    return new Records(database);
  }

  /** Throws if the database does not answer. */
  async ping(): Promise<void> {
    await this.database.selectFrom('leases').select('name').limit(1).execute();
  }

  close(): Promise<void> {
    return this.database.destroy();
  }
}
