import { setMaxListeners } from 'node:events';
import { tmpdir } from 'node:os';
import { DataError } from '../errors';
import { type Field, quoteName, quoteText, STRING } from '../plan/data-type';
import { type Expression, walk } from '../plan/expression';
import { expressionsOf, inputsOf, nodesOf, type Plan } from '../plan/plan';
import { locate } from '../plan/sql/query';
import { tune } from '../plan/tuning/tune';
import type { AnyRow } from '../plan/value-types';
import { anySignal } from '../signals';
import type { CallOptions, SparkClient } from './client/client';
import { WriteOperationV2_Mode as WriteMode } from './client/proto/relations_pb';
import { AnalyzePlanRequest_Explain_ExplainMode as ExplainMode } from './client/proto/service_pb';
import type { PlanMessage } from './client/reattach';
import type { Operation } from './client/stop';
import { encodeExpression } from './encode/expressions';
import { fromArrow, textIn } from './encode/from-arrow';
import { encodePlan } from './encode/relations';
import { decodeFields } from './encode/types';
import { settingsFor } from './plan-settings';

/** What the types and the rules take for granted, whatever the server's own defaults. */
const ASSUMED = {
  'spark.sql.session.timeZone': 'UTC',
  'spark.sql.ansi.enabled': 'true',
  'spark.sql.adaptive.enabled': 'true',
  // Otherwise Spark would take ${...} in a name or a value for a variable, and replace it.
  'spark.sql.variable.substitute': 'false',
  // The analyser resolves one level of a plan in each round, and by default gives up after 100.
  'spark.sql.analyzer.maxIterations': '5000',
};

const FIXED = ['spark.sql.session.timeZone', 'spark.sql.ansi.enabled'] as const;

const EXPLAIN_MODES = { simple: ExplainMode.SIMPLE, formatted: ExplainMode.FORMATTED, extended: ExplainMode.EXTENDED };

/** The values of a plan's `observe` nodes, by metric. One that is missing is unknown, not zero. */
export type Metrics = Readonly<Partial<Record<string, unknown>>>;

export type TableWrite = { readonly identifier: string } & (
  | { readonly mode: 'append' | 'overwrite-partitions' }
  | { readonly mode: 'overwrite'; readonly where: Expression }
  | { readonly mode: 'create'; readonly provider: string }
);

const WRITE_MODES = {
  create: WriteMode.CREATE,
  append: WriteMode.APPEND,
  overwrite: WriteMode.OVERWRITE,
  'overwrite-partitions': WriteMode.OVERWRITE_PARTITIONS,
};

interface EngineOptions extends CallOptions {
  readonly tempFolder?: string | undefined;
}

/** All that another process needs to run plans in the same way. The address may hold a token. */
export interface Connection extends Pick<EngineOptions, 'conf' | 'tempFolder'> {
  readonly address: string;
}

/** Runs plans on Spark with one set of options. It is cheap to derive another, and all share the connection. */
export class Engine {
  constructor(
    private readonly client: SparkClient,
    private readonly options: EngineOptions = { conf: ASSUMED },
  ) {}

  get connection(): Connection {
    return { address: this.client.address, conf: this.options.conf, tempFolder: this.options.tempFolder };
  }

  /** Where this process and Spark leave files for each other. */
  get tempFolder(): string {
    return this.options.tempFolder ?? tmpdir();
  }

  isReachable(): Promise<boolean> {
    return this.client.isReachable();
  }

  with({ conf, signal, onProgress, onOperation, tempFolder, lasting = this.options.lasting }: EngineOptions): Engine {
    for (const key of FIXED) {
      if (conf?.[key] !== undefined && conf[key].toLowerCase() !== ASSUMED[key].toLowerCase()) {
        throw new DataError(`${key} must stay ${ASSUMED[key]}: the types and the days of partitions rely on it.`);
      }
    }
    // A signal of our own, which fires with either and which any number of queries may listen to.
    const either = signal && anySignal(this.options.signal, signal);
    if (either) setMaxListeners(0, either);
    return new Engine(this.client, {
      conf: { ...this.options.conf, ...conf },
      signal: either ?? this.options.signal,
      onProgress: onProgress ?? this.options.onProgress,
      onOperation: onOperation ?? this.options.onOperation,
      tempFolder: tempFolder ?? this.options.tempFolder,
      lasting,
    });
  }

  stop(operation: Operation, signal: AbortSignal): Promise<void> {
    return this.client.stop(operation, signal);
  }

  /** Has Spark analyse the plan. Nothing runs. */
  async schema(plan: Plan): Promise<readonly Field[]> {
    const result = await this.client.analyze({ case: 'schema', value: { plan: root(plan) } }, this.optionsFor(plan));
    return decodeFields(result.case === 'schema' ? result.value.schema : undefined);
  }

  async explain(given: Plan, detail: keyof typeof EXPLAIN_MODES): Promise<string> {
    const { plan, options } = await this.tuned(given);
    const value = { plan: root(plan), explainMode: EXPLAIN_MODES[detail] };
    const result = await this.client.analyze({ case: 'explain', value }, options);
    return result.case === 'explain' ? result.value.explainString : '';
  }

  /**
   * Caches a plan's rows under a name, and returns the plan that reads them. It goes through a global view because
   * Spark finds cached rows by their plan, and two sessions' plans for one Iceberg table are never equal.
   */
  async cache(name: string, plan: Plan): Promise<Plan> {
    await this.createView(name, plan, { isGlobal: true });
    const view: Plan = { kind: 'catalog', identifier: globalView(name), options: {} };
    await this.client.analyze({ case: 'persist', value: { relation: encodePlan(view) } }, this.options);
    return view;
  }

  /** Unless it is global, a view is of use only in a lasting session. */
  async createView(name: string, plan: Plan, { isGlobal = false } = {}): Promise<void> {
    const value = { input: encodePlan(plan), name, isGlobal, replace: !isGlobal };
    const command = { commandType: { case: 'createDataframeView', value } } as const;
    const responses = this.client.execute({ opType: { case: 'command', value: command } }, this.optionsFor(plan));
    while (!(await responses.next()).done);
  }

  /** It goes ahead even if the signal has fired, since that is when it is needed most. */
  async uncache(name: string): Promise<void> {
    await new Engine(this.client, { conf: this.options.conf }).sql('DROP VIEW IF EXISTS IDENTIFIER(:view)', {
      view: globalView(name),
    });
  }

  /** The plan's rows, a batch at a time. Stopping early stops the query. */
  async *batches(given: Plan): AsyncGenerator<AnyRow[]> {
    const { plan, options } = await this.tuned(given);
    let fields: readonly Field[] = [];
    for await (const { schema, responseType } of this.execute(plan, root(plan), options)) {
      if (schema) fields = decodeFields(schema);
      if (responseType.case === 'arrowBatch') yield fromArrow(responseType.value.data, fields);
    }
  }

  /** Of a plan with one column of text: its values one after the other, in UTF-8, with no row made of them. */
  async *bytes(given: Plan): AsyncGenerator<Uint8Array> {
    const { plan, options } = await this.tuned(given);
    for await (const { responseType } of this.execute(plan, root(plan), options)) {
      if (responseType.case === 'arrowBatch') yield* textIn(responseType.value.data);
    }
  }

  async rows(plan: Plan): Promise<AnyRow[]> {
    const batches: AnyRow[][] = [];
    for await (const batch of this.batches(plan)) batches.push(batch);
    return batches.flat();
  }

  /** Runs a plan for its figures: its rows, and the sum of the most memory that each of its sorts, joins and aggregates held. */
  async measure(plan: Plan): Promise<{ rows: number; peakBytes: number }> {
    let [rows, fields] = [0, [] as readonly Field[]];
    const peaks = new Map<bigint, number>();
    for await (const { schema, responseType, metrics } of this.client.execute(root(plan), this.optionsFor(plan))) {
      if (schema) fields = decodeFields(schema);
      if (responseType.case === 'arrowBatch') rows += fromArrow(responseType.value.data, fields).length;
      for (const { planId, executionMetrics } of metrics?.metrics ?? []) {
        peaks.set(planId, Math.max(0, Number(executionMetrics.peakMemory?.value ?? 0)));
      }
    }
    return { rows, peakBytes: [...peaks.values()].reduce((sum, bytes) => sum + bytes, 0) };
  }

  /** Runs a statement of our own. Each `:name` in it stands for a value, which stays text. */
  sql(text: string, values: Readonly<Record<string, string>> = {}): Promise<AnyRow[]> {
    return this.rows(statement(text, values));
  }

  /** The same for a SHOW or a DESCRIBE with these columns of text. As a command, it is answered without a job. */
  async show(text: string, values: Readonly<Record<string, string>>, columns: readonly string[]): Promise<AnyRow[]> {
    const answer = await this.submit(statement(text, values));
    if (answer.kind !== 'local') return this.rows(answer);
    return fromArrow(
      answer.arrow,
      columns.map((name) => ({ name, type: STRING, nullable: true })),
    );
  }

  /** Takes a user's statement. A command runs now, and its result is returned as a plan; a query is its own plan. */
  async submit(sql: Plan<'sql'>): Promise<Plan> {
    const command = { commandType: { case: 'sqlCommand', value: { input: encodePlan(sql) } } } as const;
    const spoilsSession = /^(set|reset|use|declare|create\s+(or\s+replace\s+)?temp)/i.test(
      sql.text.replace(/--.*|\/\*.*?\*\//g, '').trim(),
    );
    const resets = /^reset\b\s*`?([^`\s]*)/i.exec(sql.text)?.[1];

    let plan: Plan = sql;
    const options = { ...this.optionsFor(sql), spoilsSession, resets };
    for await (const { responseType } of this.client.execute(
      { opType: { case: 'command', value: command } },
      options,
    )) {
      const result = responseType.case === 'sqlCommandResult' ? responseType.value.relation?.relType : undefined;
      if (result?.case === 'localRelation' && result.value.data) plan = { kind: 'local', arrow: result.value.data };
    }
    return plan;
  }

  async write(given: Plan, write: TableWrite): Promise<Metrics> {
    const { plan, options } = await this.tuned(given);
    const value = {
      input: encodePlan(plan),
      tableName: write.identifier,
      provider: write.mode === 'create' ? write.provider : undefined,
      mode: WRITE_MODES[write.mode],
      overwriteCondition: write.mode === 'overwrite' ? encodeExpression(write.where) : undefined,
    };
    const command = { commandType: { case: 'writeOperationV2', value } } as const;

    const metrics: Record<string, unknown> = {};
    for await (const { observedMetrics } of this.execute(
      plan,
      { opType: { case: 'command', value: command } },
      options,
    )) {
      for (const { keys, values } of observedMetrics) {
        for (const [position, key] of keys.entries()) {
          const literal = values[position]?.literalType;
          metrics[key] = literal?.case === 'null' ? null : literal?.value;
        }
      }
    }
    return metrics;
  }

  /** Into a folder that does not exist yet. */
  async writeFiles(given: Plan, source: string, path: string): Promise<void> {
    // Spark's default for timestamps is an old format of Impala's, which other readers take for local time.
    const modern = this.with({ conf: { 'spark.sql.parquet.outputTimestampType': 'TIMESTAMP_MICROS' } });
    const { plan, options } = await modern.tuned(given);
    const value = { input: encodePlan(plan), source, saveType: { case: 'path', value: path } } as const;
    const command = { commandType: { case: 'writeOperation', value } } as const;
    const responses = this.execute(plan, { opType: { case: 'command', value: command } }, options);
    while (!(await responses.next()).done);
  }

  /** A value that a user's SQL cannot take is reported at its line there. */
  private async *execute(plan: Plan, message: PlanMessage, options: CallOptions) {
    try {
      yield* this.client.execute(message, options);
    } catch (error) {
      throw locate(
        error,
        nodesOf(plan).flatMap((node) => (node.kind === 'query' ? node.written : [])),
      );
    }
  }

  private async tuned(given: Plan): Promise<{ plan: Plan; options: CallOptions }> {
    const { plan, conf } = await tune(this, given);
    const options = this.optionsFor(plan);
    return { plan, options: { ...options, conf: { ...conf, ...options.conf } } };
  }

  /** A plan says what it needs of its session, so any pooled session can run it. */
  private optionsFor(plan: Plan): CallOptions {
    const prepare: Record<string, string> = {};
    const conf = { ...this.options.conf };
    const visit = (node: Plan) => {
      if (node.kind === 'sql' && node.database !== undefined) prepare.database = `USE ${quoteName(node.database)}`;
      Object.assign(conf, settingsFor(node));
      for (const part of expressionsOf(node).flatMap((expression) => [...walk(expression)])) {
        if (part.kind === 'call' && part.definition !== undefined) prepare[`function ${part.name}`] = part.definition;
      }
      inputsOf(node).forEach(visit);
    };
    visit(plan);
    return { ...this.options, conf, prepare };
  }
}

/** The values become literals here, since Spark 4.1 loses a statement's parameters where Delta's parser stands before its own. */
function statement(text: string, values: Readonly<Record<string, string>>): Plan<'sql'> {
  const filled = text.replace(/`[^`]*`|'(?:[^'\\]|\\.)*'|:(\w+)/gs, (whole, name?: string) => {
    const value = name !== undefined && Object.hasOwn(values, name) ? values[name] : undefined;
    return value === undefined ? whole : quoteText(value);
  });
  return { kind: 'sql', text: filled, args: {} };
}

function root(plan: Plan): PlanMessage {
  return { opType: { case: 'root', value: encodePlan(plan) } };
}

const globalView = (name: string) => `global_temp.${quoteName(name)}`;
