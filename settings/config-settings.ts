/** The settings that `headrace.config.ts` may hold. docs/reference/settings.md has their variables and defaults. */
export interface ConfigSettings {
  /** Tables, catalog, run history and logs. */
  readonly home?: string;
  /** Downloads, shared by all homes. */
  readonly cache?: string;
  /** Where plain table names live. */
  readonly database?: string;
  readonly logLevel?: 'debug' | 'info' | 'warn' | 'error';
  /** For how long attempts' logs are kept. */
  readonly logDays?: number;
  /** `local` keeps tables in the memory of one process. */
  readonly sparkMode?: 'production' | 'local';
  /** An outside Spark Connect server: `sc://host:port`. */
  readonly sparkRemote?: string;
  /** The format of the tables. The default is `iceberg`. */
  readonly store?: 'iceberg' | 'delta';
  /** PostgreSQL for the records, which workers on several machines need. */
  readonly recordsUrl?: string;
  /** The catalog of a Spark that Headrace starts: `postgres://`, a Hive Metastore's `thrift://`, or a REST catalog's `https://`. */
  readonly catalogUrl?: string;
  /** The Web UI of an outside Temporal, for links to runs. */
  readonly temporalUi?: string;
  /** A collector that gets an OpenLineage event when a run starts and when it ends. */
  readonly openLineageUrl?: string;
  /** Where the embedded Spark puts new tables. */
  readonly sparkWarehouse?: string;
  /** Where workers and Spark leave files for each other. For a Spark on another machine, an `s3://` path. */
  readonly tempFolder?: string;
  /** The embedded Spark's heap, such as `8g`. */
  readonly sparkMemory?: string;
  readonly sparkCores?: number;
  /** Whether to make an archive of Spark's classes when it is installed. The default is true. */
  readonly fastStart?: boolean;
  /** Spark options, such as `{ 'spark.sql.shuffle.partitions': 32 }`. */
  readonly spark?: Readonly<Record<string, string | number | boolean>>;
  /** Your own `temporal` program. */
  readonly temporalCli?: string;
  /** An Ivy settings file that names a Maven mirror. */
  readonly ivySettings?: string;
}
