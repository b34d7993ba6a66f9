import type { Field } from '../dataset/data-type';
import type { Engine, Metrics } from '../dataset/engine';
import type { Plan } from '../dataset/plan';
import type { Partition, Partitions } from './partitions';

/** One state of a table, for good. On Iceberg it is a snapshot id. A table that was never written has none. */
export type Version = string;

export interface StoredTable {
  readonly fields: readonly Field[];
  readonly version: Version | null;
}

export interface Layout {
  readonly fields: readonly Field[];
  /** Each is a column's name, or a transform such as `bucket(8, id)`. */
  readonly partitionedBy: readonly string[];
}

export type Change =
  | { readonly kind: 'append' }
  | { readonly kind: 'replace-table' }
  | ({ readonly kind: 'replace-interval' } & Partitions);

export interface Write {
  readonly table: string;
  /** New for each attempt, so that one that was given up can never be published. */
  readonly id: string;
  readonly change: Change;
}

export interface Staging {
  readonly rows: number;
  /** The table as it would be, which `scan` can read. Null if there was nothing to stage. */
  readonly version: Version | null;
}

/** Rows that are written and that no reader sees. It is plain data, so any process can publish it. */
export interface StagedWrite extends Write, Staging {
  /** When an interval is replaced, its partitions that have new rows. The rest are to be emptied. */
  readonly filled: readonly Partition[];
}

/** One version in a table's past, and the partitions whose rows it changed. Compaction changes none. */
export interface Revision {
  readonly version: Version;
  readonly changed: readonly Partition[] | 'all';
}

/** Where tables live. Names are qualified. One suite of tests holds every store to this contract. */
export interface TableStore {
  describe(engine: Engine, table: string): Promise<StoredTable | undefined>;

  /** How a table that exists is laid out. */
  layoutOf(engine: Engine, table: string): Promise<Layout>;

  /** Creates the table if it is missing, and readies it for staging. */
  openForWriting(engine: Engine, table: string, layout: Layout): Promise<void>;

  scan(table: string, version: Version): Plan;

  /** The plan has the table's columns, in order. A store that cannot observe its metrics returns none. */
  stage(engine: Engine, write: Write, rows: Plan): Promise<Staging & { readonly metrics: Metrics }>;

  /** Makes a staged write current, in one atomic change, whatever came between. Doing it again changes nothing. */
  publish(engine: Engine, staged: StagedWrite): Promise<Version | null>;

  /** The version that a write made, if it was published. */
  findPublished(engine: Engine, table: string, id: string): Promise<Version | undefined>;

  /** The versions that led to the current one, oldest first, as far back as they are kept. */
  revisionsOf(engine: Engine, table: string, column: string | undefined): Promise<Revision[]>;

  /** The values of a partition column that have rows. */
  partitionsOf(engine: Engine, table: string, column: string): Promise<Partition[]>;

  /** Readies a database for SQL, and says whether SQL can see this store's tables at all. */
  openForSql(engine: Engine, database: string): Promise<boolean>;
}
