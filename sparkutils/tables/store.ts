import { DataError } from '../errors';
import type { Field } from '../plan/data-type';
import type { Plan } from '../plan/plan';
import type { Engine, Metrics } from '../spark/engine';
import type { Comments } from './descriptions';
import type { Alteration } from './evolution';
import type { Partition, Partitions } from './partitions';
import type { Storage } from './table';
import type { Upkeep } from './upkeep';
import type { Version } from './version';

/** The property in which a table says whose days or hours it holds. */
export const TIME_ZONE = 'headrace.time-zone';

/** What a table says of its partitions, beyond their columns. */
export interface PartitionFacts {
  /** Whose months, days or hours they are. */
  readonly timeZone?: string | undefined;
  /** Which of the columns gives it its intervals, or '' if none. A table of just days or hours does not say. */
  readonly timeColumn?: string | undefined;
  /** Whether that column holds months. */
  readonly byMonth?: boolean | undefined;
}

export interface StoredTable extends PartitionFacts {
  readonly fields: readonly Field[];
  readonly version: Version | null;
  readonly insertOnly: boolean;
  /** The digest of the comments that were last set. */
  readonly described?: string | undefined;
}

/** How a table is to be created. */
export interface Layout extends PartitionFacts {
  readonly fields: readonly Field[];
  readonly partitionedBy: readonly string[];
  readonly insertOnly: boolean;
  /** Whether it takes columns that are not declared. */
  readonly open?: boolean;
  readonly comments?: Comments | undefined;
  readonly storage?: Storage;
}

export type Change =
  | { readonly kind: 'append' }
  | { readonly kind: 'replace-table' }
  /**
   * A store replaces the partitions whole. If they are cut, the rows to keep are among those that it is given. They are
   * `subdivided` if the table has further partition columns.
   */
  | ({ readonly kind: 'replace-interval'; readonly subdivided?: true } & Partitions)
  /** The partitions that have these values in a text column. */
  | { readonly kind: 'replace-partitions'; readonly column: string; readonly values: readonly string[] }
  /** It `deletes` if it also removes some rows, and does not just replace them. */
  | { readonly kind: 'merge'; readonly keys: readonly string[]; readonly deletes?: true };

export type IntervalChange = Extract<Change, Partitions>;

export interface Write {
  readonly table: string;
  /** New for each attempt, so that one that was given up can never be published. */
  readonly id: string;
  readonly change: Change;
}

export interface StagedVersion {
  readonly rows: number;
  /** The table as it would be, which `scan` can read. Null if there was nothing to stage. */
  readonly version: Version | null;
  /** The version that it was staged on. */
  readonly base?: Version | null;
}

/** Each is the whole of a version that was staged as if it replaced the table. No key is in both. */
export interface MergeSource {
  readonly rows: Version;
  /** One stored row for each key that is to go. */
  readonly deleted?: Version | undefined;
}

/** Rows that are written and that no reader sees. It is plain data, so any process can publish it. */
export interface StagedWrite extends Write, StagedVersion {
  /** When an interval is replaced, its partitions that have new rows. The rest are to be emptied. */
  readonly filled: readonly Partition[];
  /** Whether its rows or its checks depend on what the table held, so that it is right only on top of its base. */
  readonly dependent?: boolean;
  /** How many keys a merge removes. */
  readonly deleted?: number;
  /** The other columns of an open table. */
  readonly undeclared?: readonly Field[];
}

/** A dependent write's table has changed since it was staged. It can never be published now: stage it again. */
export class WriteConflict extends Error {
  /** As callers and stored histories know it. */
  override readonly name = 'Overtaken';

  constructor(table: string) {
    super(`Another write to ${table} got in first. Nothing was published.`);
  }
}

export function expired(table: string, cause: unknown): DataError {
  return new DataError(`What was staged for ${table} has been expired since. Nothing was published.`, { cause });
}

/** One version in a table's past, and the partitions whose rows it changed. Compaction changes none. */
export interface Revision {
  readonly version: Version;
  readonly parent: Version | null;
  readonly changed: readonly Partition[] | 'all';
}

/** Where tables live. Names are qualified. One suite of tests holds every store to this contract. */
export interface TableStore {
  /** Throws, in words that say what to do, unless this Spark can keep such tables. */
  requireSupport(engine: Engine): Promise<void>;

  describe(engine: Engine, table: string): Promise<StoredTable | undefined>;

  /** Of a table that exists. Each is a column's name, or a transform such as `bucket(8, id)`. */
  partitioningOf(engine: Engine, table: string): Promise<readonly string[]>;

  /** Creates the table if it is missing, and readies it to be written. */
  openForWriting(engine: Engine, table: string, layout: Layout): Promise<StoredTable>;

  /** Changes the columns of a table, and of the version that readers then get. */
  alter(engine: Engine, table: string, alterations: readonly Alteration[]): Promise<void>;

  /** Stores those of the facts that are given. It changes no row. */
  setPartitionFacts(engine: Engine, table: string, facts: PartitionFacts): Promise<void>;

  /** It changes no row. */
  setComments(engine: Engine, table: string, comments: Comments): Promise<void>;

  /** Removes a table, if it exists, with its files. */
  drop(engine: Engine, table: string): Promise<void>;

  /** Removes a database that has no tables, if it exists. */
  dropDatabase(engine: Engine, database: string): Promise<void>;

  /** The qualified names of a database's tables. */
  tablesIn(engine: Engine, database: string): Promise<string[]>;

  scan(table: string, version: Version): Plan;

  /** Just the new rows of a staged append. */
  scanAppended(table: string, staged: StagedVersion & { readonly version: Version }): Plan;

  /** The plan has the table's columns, in order. A store that cannot observe its metrics returns none. */
  stage(engine: Engine, write: Write, rows: Plan): Promise<StagedVersion & { readonly metrics: Metrics }>;

  stageMerge(engine: Engine, write: Write, keys: readonly string[], source: MergeSource): Promise<StagedVersion>;

  /** Makes sure that a staged write is never published, unless it has been already. */
  discard(engine: Engine, table: string, id: string): Promise<void>;

  /**
   * Makes a staged write current, in one atomic change, whatever came between; but a dependent one throws a
   * `WriteConflict` if anything did. Doing it again changes nothing.
   */
  publish(engine: Engine, staged: StagedWrite): Promise<Version | null>;

  /** The version that a write made, if it was published. */
  findPublished(engine: Engine, table: string, id: string): Promise<Version | undefined>;

  /** The versions that led to the current one, oldest first, as far back as they are kept. */
  revisionsOf(engine: Engine, table: string, column: string | undefined): Promise<Revision[]>;

  /** When rows were last written to a table that exists, if ever. Upkeep does not count. */
  changedAt(engine: Engine, table: string): Promise<number | undefined>;

  /** The values of a partition column that have rows. */
  partitionsOf(engine: Engine, table: string, column: string): Promise<Partition[]>;

  /** Readies a database for SQL, and says whether SQL can see this store's tables at all. */
  openForSql(engine: Engine, database: string): Promise<boolean>;

  /** Tables in memory have none. */
  readonly upkeep?: Upkeep;
}
