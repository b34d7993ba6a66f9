import type { Generated, Kysely } from 'kysely';

export interface Tables {
  leases: { name: string; holder: string; expires_at: number };
  /** One row for each interval that a run has ended on. Times are milliseconds since 1970. */
  intervals: {
    pipeline: string;
    database: string;
    /** The parameters that differ from their defaults, as JSON. */
    variant: string;
    start_ms: number;
    end_ms: number;
    /** Of the last run. */
    status: 'done' | 'failed';
    run_id: string;
    ended_ms: number;
    /** JSON: the versions that the tables which trigger the pipeline had when the last run began. */
    triggers: string;
    /** Of the last run that was done, as are the inputs; null if none was. */
    fingerprint: string | null;
    /** JSON: what it read and wrote; or, from the first release, just a list of the versions that it read. */
    inputs: string | null;
  };
  /** The stretches of time that pipelines have published to each table, with rows or without. */
  published: { table_name: string; start_ms: number; end_ms: number };
  /** Queues for what runs share. A claim holds once few enough earlier ones overlap it. */
  claims: {
    id: Generated<number>;
    resource: string;
    workflow_id: string;
    run_id: string;
    /** Which of the run's steps; empty for the run itself. */
    part: string;
    start_ms: number;
    end_ms: number;
    /** Of one that waits to join a pool's queue. */
    priority: Generated<number>;
  };
  loads: {
    table_name: string;
    /** A hash of the file's bytes and of how it was mapped. */
    file_key: string;
    file_name: string;
    write_id: string;
    replaces: 0 | 1;
    /** `intended` from before the write is published until it is known to be. */
    state: 'intended' | 'loaded';
    /** The write that has replaced the table since. If that is rolled back, the file is in the table again. */
    replaced_by: string | null;
    /** PostgreSQL returns it as text. */
    file_size: number | string | null;
    /** A hash of how it was mapped, its number of rows and their digest, if they were all looked at. */
    rows_key: string | null;
    /** Of a file on S3: a hash of its path, its ETag and how it was mapped. */
    file_tag: string | null;
  };
  /** Whose each write is. A row is written before the write is published, so only the table says whether it was. */
  writes: {
    table_name: string;
    write_id: string;
    run_id: string;
    step: string;
    pipeline: string;
    database: string;
    variant: string;
    /** Of the run's interval, if it has one. */
    start_ms: number | null;
    end_ms: number | null;
    /** The version that it made, once that has been rolled back. */
    undone_version: string | null;
  };
  /** Each move of a watermark, in order. */
  watermarks: {
    id: Generated<number>;
    /** The table that is written. */
    table_name: string;
    reader: string;
    write_id: string;
    state: 'intended' | 'moved';
    value: string;
    source_table: string;
    source_version: string | null;
  };
  /** Which partitions each expired version changed, by which intervals are still known to be stale or not. */
  revisions: { table_name: string; version: string; parent: string | null; changed: string };
  /** What checks have counted, for later runs to compare with. A run with no interval has its start for both ends. */
  row_counts: {
    pipeline: string;
    database: string;
    variant: string;
    subject: string;
    start_ms: number;
    end_ms: number;
    row_count: number;
  };
  /** On which rows each check of a table has last passed. Both keys are hashes of the check's query. */
  verdicts: { table_name: string; check_key: string; rows_key: string };
  /** One row for each run that got as far as a plan. One that was terminated never gets a result: only Temporal knows. */
  runs: {
    run_id: string;
    workflow_id: string;
    pipeline: string;
    database: string;
    variant: string;
    /** Of its interval, if it has one. */
    start_ms: number | null;
    end_ms: number | null;
    began_ms: number;
    /** JSON: its result, which has a version of its own. Null until it has ended. */
    result: string | null;
  };
  /** What attempts have logged and printed, a batch of lines to a row. */
  logs: {
    id: Generated<number>;
    workflow_id: string;
    run_id: string;
    step: string;
    /** Of a fan-out. */
    item: number | null;
    attempt: number;
    written_ms: number;
    /** JSON: a list of `LogLine`. */
    lines: string;
  };
  /** What the code was made of that runs were done with. */
  definitions: {
    pipeline: string;
    database: string;
    variant: string;
    fingerprint: string;
    /** JSON: a `Definition`. */
    definition: string;
    /** Of the last such run. */
    ended_ms: number;
  };
  environments: {
    name: string;
    created_ms: number;
    /** JSON: how far a promotion that is under way has got. */
    promotion: string | null;
  };
  /** What environments have done to their tables, in order. */
  environment_log: {
    id: Generated<number>;
    environment: string;
    table_name: string;
    entry_id: string;
    /** JSON. */
    change: string;
    /** The version that production's table had then. */
    base: string | null;
    is_made: 0 | 1;
  };
  /** The runs that have ended in environments, in order, each as JSON with all that production would record of it. */
  environment_runs: { id: Generated<number>; environment: string; run_id: string; run: string };
  /** What people have done through the dashboard. A row is written before the deed. */
  actions: {
    id: Generated<number>;
    /** A hash that a repeat of the same request has too. */
    request: string;
    at_ms: number;
    actor: string;
    action: string;
    /** A pipeline's name, or a run's id. */
    subject: string;
    /** JSON, with secrets masked. */
    input: string;
    status: 'begun' | 'done' | 'failed';
    /** What was done, or why not. */
    outcome: string | null;
    /** The run or the backfill that it has started. */
    started_id: string | null;
  };
  /** Who is signed in to the dashboard. `claims` is JSON: what the OpenID provider has said of them. */
  sessions: { secret_hash: string; claims: string; expires_ms: number };
  /** Of each table that declares a freshness. */
  freshness: {
    table_name: string;
    /** Up to when it had data, at the last look that worked. Null if it had none. */
    as_of_ms: number | null;
    looked_ms: number;
    /** Why the last look has failed, if it has. */
    problem: string | null;
  };
  /** The replication slots that runs have used, and the last look at each. */
  slots: {
    url: string;
    name: string;
    pipeline: string;
    /** JSON. */
    tables: string;
    max_lag_bytes: number;
    lag_bytes: number | null;
    looked_ms: number;
    problem: string | null;
  };
  /** What attempts have sent to Spark, until it is known to have ended. */
  operations: {
    workflow_id: string;
    run_id: string;
    activity_id: string;
    session_id: string;
    operation_id: string;
  };
}

export type Database = Kysely<Tables>;
