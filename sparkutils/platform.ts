import { type Column, operand, type PlainValue } from './dataset/column';
import { fieldsOf, type SchemaFor } from './dataset/column-type';
import { type DataFrame, Dataset } from './dataset/dataset';
import { relationOf } from './dataset/relation';
import { readable } from './dataset/sql-result';
import { fillTemplate, parameter } from './dataset/template';
import type { RowInput } from './plan/value-types';
import { toRow } from './plan/values';
import { type LastingSession, SparkClient } from './spark/client/client';
import type { QueryProgress } from './spark/client/progress';
import type { OperationOptions } from './spark/client/reattach';
import { toArrow } from './spark/encode/to-arrow';
import { Engine } from './spark/engine';
import { DELTA_OPTIONS } from './stores/delta/provider';
import { deltaStore } from './stores/delta/store';
import type { EnvironmentLog } from './stores/environment/log';
import { EnvironmentStore } from './stores/environment/store';
import { icebergStore } from './stores/iceberg/store';
import { MemoryStore } from './stores/memory/store';
import { environmentOf, productionDatabase } from './tables/environment-name';
import type { TableStore } from './tables/store';
import { Table } from './tables/table';
import { qualify } from './tables/table-name';

const STORES = { iceberg: icebergStore, delta: deltaStore, memory: () => new MemoryStore() };

export interface PlatformOptions {
  /** Where plain table names live. The default is `default`. */
  readonly database?: string | undefined;
  /** Spark options, on top of those already set. */
  readonly conf?: Readonly<Record<string, string>> | undefined;
  /** Where this process and Spark leave files for each other. For a Spark on another machine, an `s3://` path. */
  readonly tempFolder?: string | undefined;
  /** Stops every query that is running when it fires, and refuses new ones. */
  readonly signal?: AbortSignal | undefined;
  /** Called about every two seconds while a query runs. */
  readonly onProgress?: ((progress: QueryProgress) => void) | undefined;
  /** @internal */
  readonly onOperation?: OperationOptions['onOperation'];
  /** @internal Given `{}`, all calls share one session, in which SET, USE and temporary views last. */
  readonly lasting?: LastingSession;
}

/**
 * A connection to Spark, and the store in which its tables live.
 *
 * @example const platform = SparkPlatform.connect('sc://localhost:15002', { database: 'sales' });
 */
export class SparkPlatform {
  readonly database: string;
  /** @internal */
  readonly engine: Engine;
  /** @internal */
  readonly store: TableStore;
  /** @internal */
  private readonly client: SparkClient;

  /** @internal */
  constructor(client: SparkClient, engine: Engine, store: TableStore, database: string) {
    this.client = client;
    this.engine = engine;
    this.store = store;
    this.database = database;
  }

  /** Nothing is sent until the first query. Tables are in Spark's Iceberg catalog, in `delta`, or in this process's `memory`. */
  static connect(
    address: string,
    { store = 'iceberg', ...options }: PlatformOptions & { readonly store?: 'iceberg' | 'delta' | 'memory' } = {},
  ): SparkPlatform {
    const client = new SparkClient(address);
    const engine = new Engine(client).with({ conf: store === 'delta' ? DELTA_OPTIONS : {} });
    return new SparkPlatform(client, engine, STORES[store](), 'default').with(options);
  }

  /** The same connection and tables, with other options. */
  with({ database = this.database, ...options }: PlatformOptions): SparkPlatform {
    return new SparkPlatform(this.client, this.engine.with(options), this.store, database);
  }

  /** Rows from this process, up to 64 MB. Each value is checked against the schema. */
  createDataset<R extends object>(schema: SchemaFor<R>, rows: readonly NoInfer<RowInput<R>>[]): Dataset<R> {
    const fields = fieldsOf(schema);
    const arrow = toArrow(
      rows.map((row, index) => toRow(row, fields, `Row ${index + 1}`)),
      fields,
    );
    return new Dataset(relationOf({ kind: 'local', arrow }, fields), this.engine);
  }

  /**
   * One statement of Spark SQL. A command takes effect now; a query runs when its rows are asked for.
   * As a template, its values and tables are passed beside the text, and are never part of it.
   *
   * @example await platform.sql`SELECT * FROM ${orders} WHERE shop = ${shop}`
   */
  async sql(
    text: string | TemplateStringsArray,
    ...values: (PlainValue | Column<unknown, never> | Table)[]
  ): Promise<DataFrame> {
    const { engine, store, database } = this;
    const marker = (index: number) => (values[index] instanceof Table ? `IDENTIFIER(:p${index})` : `:p${index}`);
    const args = values.map(
      (value, index) =>
        [`p${index}`, value instanceof Table ? operand(this.qualify(value.name)).node : parameter(value)] as const,
    );
    // Not in a lasting session, which may have moved on to another catalog.
    const seesTables = await store.openForSql(engine.with({ lasting: null }), database);
    const plan = await engine.submit({
      kind: 'sql',
      text: typeof text === 'string' ? text : fillTemplate(text, marker),
      args: Object.fromEntries(args),
      ...(seesTables && { database }),
    });
    return new Dataset(readable(plan, await engine.schema(plan)), engine);
  }

  /** Stops what still runs, and ends the connection for this platform and all made from it by `with`. */
  close(): Promise<void> {
    return this.client.close();
  }

  /** @internal The same, where an environment's database reads through to production's. */
  withEnvironments(log: EnvironmentLog): SparkPlatform {
    const plain = this.store instanceof EnvironmentStore ? this.store.plain : this.store;
    return new SparkPlatform(this.client, this.engine, new EnvironmentStore(plain, log), this.database);
  }

  /** @internal */
  get environments(): EnvironmentStore {
    if (this.store instanceof EnvironmentStore) return this.store;
    throw new Error('This platform has no records of environments.');
  }

  /** @internal Undefined in production. */
  get environment(): string | undefined {
    return environmentOf(this.database);
  }

  /** @internal */
  inProduction(): SparkPlatform {
    return this.with({ database: productionDatabase(this.database) });
  }

  /** @internal */
  qualify(table: string): string {
    return qualify(table, this.database);
  }
}
