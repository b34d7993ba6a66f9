// What users call to define a pipeline. Each method hands over to the folder of its kind of step.
import type { ExtractContext, RunContext, Target, TaskContext } from '../dag/context';
import { addGroup, type GroupOptions, type GroupResult } from '../dag/group';
import type { StepPath } from '../dag/paths';
import { Pipeline, type PipelineOptions } from '../dag/pipeline';
import { type DatasetRef, type Ref, TaskRef } from '../dag/step';
import type { StepList } from '../dag/step-list';
import type { StepOptions } from '../dag/step-options';
import type { Given, OneOrNamed, RefsTo } from '../dag/step-types';
import type { View } from '../dag/view';
import type { Approval } from '../graph/decisions';
import type { TriggerRule } from '../graph/trigger-rules';
import type { RowOf, Schema } from '../sparkutils/dataset/column-type';
import type { Dataset } from '../sparkutils/dataset/dataset';
import type { Files } from '../sparkutils/sources/files/source';
import type { ChangeTo } from '../sparkutils/sources/staging/changes-folder';
import { type Staged, StagingFolder } from '../sparkutils/sources/staging/staging-folder';
import type { Table } from '../sparkutils/tables/table';
import type { WriteFileOptions } from '../sparkutils/write/write-file';
import type { FitsTable } from '../sparkutils/write/write-table';
import { addApproval, type ApprovalOptions } from './approval/define';
import { addLogCapture } from './changes/capture';
import { addReplication, type ReplicateOptions } from './changes/define';
import type { PostgresLog } from './changes/source';
import { addExtract, type CursorOf, type ExtractOptions, type Pages } from './extract/define';
import { addChildRun, type ChildArguments } from './pipeline/define';
import { addStagingRead, type ReadOptions, type StagingOptions } from './read/define';
import { addSensor, addTableSensor, type SensorOptions } from './sensor/define';
import { addSql, type SqlOptions, type SqlRow } from './sql/define';
import { queryFrom, type SqlSource } from './sql/source';
import { addCapture, type PostgresSource } from './task/capture';
import {
  addBranch,
  addFanOut,
  addFileWrite,
  addTask,
  type Arguments,
  type ExecOptions,
  type FanOutOptions,
} from './task/define';
import { addTearDown, type TearDownOptions } from './task/tear-down';
import { addTransform, type TransformOptions } from './transform/define';
import { addReadWithViews } from './view/define';
import { addPostgresWrite, type PostgresTarget, type WritePostgresOptions } from './write-postgres/define';
import { addUpdate, addWrite, type UpdateOptions, type WriteOptions } from './write/define';

/** Adds steps to a pipeline. The edges between them follow from the values that they are given. */
export class Dag<Params> {
  readonly params: Params;

  /** @internal */
  readonly list: StepList<Params>;

  /** @internal */
  constructor(list: StepList<Params>) {
    this.params = list.run.params;
    this.list = list;
  }

  /**
   * Checks tables, views or `files` against their declarations and pins their versions, so that every later step sees the
   * same rows.
   */
  read<Tables extends OneOrNamed<Table | View | Files<unknown, StepPath<Params> | TaskRef<readonly string[]>>>>(
    name: string,
    tables: Tables,
    options: NoInfer<ReadOptions<Tables>> = {},
  ): RefsTo<Tables> {
    return addReadWithViews(this.list, this.list.named(name), tables, options);
  }

  /**
   * Derives datasets from others, and from tasks' results. The function must be pure: it only builds a plan, and is called again wherever
   * that plan is needed. Spark analyses the plan in this step, and runs it as part of the write that it feeds.
   */
  transform<Inputs extends OneOrNamed<Ref>, Outputs extends OneOrNamed<Dataset<unknown>>>(
    name: string,
    inputs: Inputs,
    transform: (inputs: Given<Inputs>, run: RunContext<Params>) => Outputs,
    options: NoInfer<TransformOptions<Inputs, Outputs>> = {},
  ): RefsTo<Outputs> {
    return addTransform(this.list, this.list.named(name), inputs, transform, options);
  }

  /**
   * A transform in SQL. The query sees its inputs under their keys, and no other table. `:start`, `:end`, the parameters
   * and the tasks among the inputs are bound by name. Without `columns`, the result is for other SQL, writes and tasks.
   *
   * @example dag.sql('totals', { orders }, { file: 'totals.sql' }, { columns: { shop: string(), total: long().nullable() } })
   */
  sql<S extends Schema = never>(
    name: string,
    inputs: Readonly<Record<string, Ref>>,
    query: SqlSource,
    options: SqlOptions<S> = {},
  ): DatasetRef<SqlRow<S>> {
    // eslint-disable-next-line @typescript-eslint/unbound-method -- it is not called
    return addSql(this.list, this.list.named(name), inputs, queryFrom(query, this.sql), options);
  }

  /**
   * Rows from code: an API, a queue, or a JavaScript function over a dataset. It yields arrays of rows, which are held to
   * `columns` and stored for as long as the run lasts. An attempt that fails leaves none.
   *
   * @example
   * dag.extract('fetch', {}, async function* (_, run) {
   *   for await (const page of api.tickets({ since: run.cursor })) yield page;
   * }, { columns: tickets.columns, cursor: 'updated_at' });
   */
  extract<Inputs extends OneOrNamed<Ref>, S extends Schema, Cursor extends CursorOf<RowOf<S>> = never>(
    name: string,
    inputs: Inputs,
    work: NoInfer<(inputs: Given<Inputs>, run: ExtractContext<Params, RowOf<S>[Cursor]>) => Pages<RowOf<S>>>,
    options: ExtractOptions<S, Cursor>,
  ): DatasetRef<RowOf<S>> {
    return addExtract(this.list, this.list.named(name), inputs, work, options);
  }

  /**
   * Stages rows, checks them and publishes them. By default they replace the run's interval, or all of a table that is
   * not partitioned by time; to an insert-only one they are appended. The result is the published rows, for later steps to read.
   */
  write<Rows, R, Flag extends string = never>(
    name: string,
    rows: DatasetRef<Rows> & NoInfer<string extends keyof Rows ? unknown : FitsTable<Rows, R, Flag>>,
    table: Table<R>,
    options: WriteOptions<NoInfer<R>, Flag> = {},
  ): DatasetRef<R> {
    return addWrite(this.list, this.list.named(name), rows, table, options);
  }

  /**
   * A write whose rows depend on what its table holds. Each attempt hands `derive` the table as it is then, and the rows
   * are published only on top of that. With nothing to write, `derive` may return undefined.
   *
   * @example dag.update('add-new', ids, seen, (rows, target) => rows.join(target.rows, ['id'], 'anti'), { mode: 'append' })
   */
  update<Inputs extends OneOrNamed<DatasetRef>, Rows, R, Flag extends string = never>(
    name: string,
    inputs: Inputs,
    table: Table<R>,
    derive: (
      inputs: Given<Inputs>,
      target: Target<R>,
      run: RunContext<Params>,
    ) => (Dataset<Rows> & NoInfer<FitsTable<Rows, R, Flag>>) | undefined,
    options: UpdateOptions<NoInfer<R>, Flag> = {},
  ): DatasetRef<R> {
    return addUpdate(this.list, this.list.named(name), inputs, table, derive, options);
  }

  /**
   * Copies what is new in a table of PostgreSQL into a staging folder, as Avro. A row can be staged more than once.
   *
   * @example dag.capture('capture', { url, table: 'orders', watermark: 'updated_at', overlap: '10 minutes' }, folder)
   */
  capture<R>(
    name: string,
    source: NoInfer<PostgresSource<R>>,
    folder: StagingFolder<R>,
    options?: StepOptions,
  ): TaskRef<{ rows: number; files: number }>;
  /**
   * Stages some tables' inserts, updates, deletes and truncates from PostgreSQL's log, after a first copy of each.
   *
   * @example dag.capture('capture', { url, slot: 'headrace' }, { orders: changesFolder('staging/orders', orders) })
   */
  capture(
    name: string,
    source: PostgresLog,
    folders: Readonly<Record<string, StagingFolder<ChangeTo<unknown>>>>,
    options?: StepOptions,
  ): TaskRef<{ rows: number; files: number }>;
  capture(name: string, source: object, into: unknown, options: StepOptions = {}): TaskRef {
    const add = into instanceof StagingFolder && !('slot' in source) ? addCapture : addLogCapture;
    return new TaskRef(add(this.list, this.list.named(name), source as never, into as never, options));
  }

  /**
   * Keeps tables equal to those of their names in PostgreSQL, by primary key, from its log. The result is their rows.
   *
   * @example dag.replicate('copy', { url: dag.params.url, slot: 'headrace' }, { orders, shops })
   */
  replicate<Tables extends OneOrNamed<Table>>(
    name: string,
    source: PostgresLog,
    tables: Tables,
    options: NoInfer<ReplicateOptions<Tables>> = {},
  ): RefsTo<Tables> {
    return addReplication(this.list, name, source, tables, options);
  }

  /**
   * The valid records of a staging folder; the others go to the quarantine. Each write that they feed gets the files
   * that its table has not taken yet, and does nothing if there are none.
   */
  readStaging<R>(
    name: string,
    folder: StagingFolder<R>,
    options: NoInfer<StagingOptions<Staged<R>>> = {},
  ): DatasetRef<Staged<R>> {
    return addStagingRead(this.list, this.list.named(name), folder, options);
  }

  /**
   * Writes a Parquet dataset, or one file of CSV, TSV or JSON, which appears whole or not at all. The result is its path.
   *
   * @example dag.writeFile('export', totals, 'out/totals.csv', { forSpreadsheets: true })
   */
  writeFile(
    name: string,
    rows: DatasetRef,
    path: StepPath<Params>,
    options: WriteFileOptions & Omit<StepOptions, 'when'> = {},
  ): TaskRef<string> {
    return new TaskRef(addFileWrite(this.list, this.list.named(name), rows, path, options));
  }

  /**
   * Checks rows, and then writes them to a table of PostgreSQL in one transaction.
   *
   * @example dag.writePostgres('serve', totals, { url: dag.params.url, table: 'totals' }, { mode: 'replace' })
   */
  writePostgres<R>(
    name: string,
    rows: DatasetRef<R>,
    target: PostgresTarget,
    options: NoInfer<WritePostgresOptions<R>>,
  ): TaskRef<{ rows: number }> {
    return new TaskRef(addPostgresWrite(this.list, this.list.named(name), rows, target, options));
  }

  /**
   * Ordinary code: call an API, send a file. It may run more than once, so make it safe to repeat. It is handed
   * other tasks' results and steps' datasets, and returns up to 256 KB of JSON.
   *
   * @example const rate = dag.task('fetch-rate', {}, async (_, run) => fetchRate(run.interval.start));
   */
  task<Inputs extends OneOrNamed<Ref>, T, When extends TriggerRule = 'all-success'>(
    name: string,
    inputs: Inputs,
    work: (inputs: Given<Inputs, NoInfer<When>>, run: TaskContext<Params>) => T,
    options: StepOptions<When> = {},
  ): TaskRef<Awaited<T>> {
    return new TaskRef(addTask(this.list, this.list.named(name), inputs, work, options));
  }

  /**
   * Runs a program, given as a list of arguments that no shell reads. The result is the last line of its standard output.
   *
   * @example dag.exec('legacy', {}, (_, run) => ['python', 'job.py', run.interval.start]);
   */
  exec<Inputs extends OneOrNamed<Ref>, When extends TriggerRule = 'all-success'>(
    name: string,
    inputs: Inputs,
    work: (inputs: Given<Inputs, NoInfer<When>>, run: TaskContext<Params>) => Arguments | Promise<Arguments>,
    { cwd, env, usesSpark = true, ...options }: ExecOptions<When> = {},
  ): TaskRef<string> {
    const parts = { program: { cwd, env }, usesSpark };
    return new TaskRef(addTask(this.list, this.list.named(name), inputs, work, options, parts));
  }

  /**
   * A task that returns one of the choices, or several. A step that comes `after` one that was not taken is skipped.
   *
   * @example const { big } = dag.branch('size', rows, ['big', 'small'], async (r) => ((await r.count()) > 1e6 ? 'big' : 'small'));
   */
  branch<Inputs extends OneOrNamed<Ref>, const Choice extends string, When extends TriggerRule = 'all-success'>(
    name: string,
    inputs: Inputs,
    choices: readonly Choice[],
    choose: (
      inputs: Given<Inputs, NoInfer<When>>,
      run: TaskContext<Params>,
    ) => NoInfer<Choice | readonly Choice[] | Promise<Choice | readonly Choice[]>>,
    options: StepOptions<When> = {},
  ): Readonly<Record<Choice, TaskRef<readonly Choice[]>>> {
    return addBranch(this.list, this.list.named(name), inputs, choices, choose, options);
  }

  /** A task for each item of a list that an earlier task returns, up to 2,000. The results come in the list's order. */
  fanOut<Item, T>(
    name: string,
    items: TaskRef<readonly Item[]>,
    work: (item: Item, run: TaskContext<Params>) => T,
    options: FanOutOptions = {},
  ): TaskRef<Awaited<T>[]> {
    return new TaskRef(addFanOut(this.list, this.list.named(name), items, work, options));
  }

  /** Waits until a function returns something truthy, which becomes the result. Between looks it holds no worker. */
  waitFor<T>(
    name: string,
    test: (run: TaskContext<Params>) => T,
    options: SensorOptions = {},
  ): TaskRef<Exclude<Awaited<T>, false | null | undefined>> {
    return new TaskRef(addSensor(this.list, this.list.named(name), { test }, options));
  }

  /** Waits until a file exists on the worker's machine. The result is its path. */
  waitForFile(
    name: string,
    path: string | ((run: RunContext<Params>) => string),
    options: SensorOptions = {},
  ): TaskRef<string> {
    const file = typeof path === 'string' ? path : path(this.list.run);
    return new TaskRef(addSensor(this.list, this.list.named(name), { file }, options));
  }

  /** Waits until a table has the run's interval: a pipeline has published it, or it is over and each partition has rows. */
  waitForTable(name: string, table: Table, options: SensorOptions = {}): TaskRef<true> {
    return new TaskRef(addTableSensor(this.list, this.list.named(name), table, options));
  }

  /** Waits until someone answers with `headrace approve`. It fails on `headrace reject`, or after its `timeout` of a day. */
  waitForApproval(name: string, options: ApprovalOptions = {}): TaskRef<Approval> {
    return new TaskRef(addApproval(this.list, this.list.named(name), options));
  }

  /**
   * Runs another pipeline for this run's interval, and waits for it. The result has that run's id.
   *
   * @example dag.runPipeline('revenue', dailyRevenue, { params: { minimum: 5 } })
   */
  runPipeline<Input>(
    name: string,
    pipeline: Pipeline<Input>,
    ...[options]: ChildArguments<Params, NoInfer<Input>>
  ): TaskRef<{ readonly id: string }> {
    return new TaskRef(addChildRun(this.list, this.list.named(name), pipeline, options));
  }

  /**
   * A task that runs once the steps so far that come after its set-up have ended, also after a failure or a cancel.
   * If the set-up began and did not finish, its result is undefined.
   *
   * @example dag.tearDown('remove', folder, (path) => path && rm(path, { recursive: true, force: true }))
   */
  tearDown<SetUps extends OneOrNamed<TaskRef>, T>(
    name: string,
    setUps: SetUps,
    work: (setUps: Given<SetUps, 'all-done'>, run: TaskContext<Params>) => T,
    options: TearDownOptions = {},
  ): TaskRef<Awaited<T>> {
    return new TaskRef(addTearDown(this.list, this.list.named(name), setUps, work, options));
  }

  /**
   * Names the steps that a function adds `group/step`, and shows them as one. It returns what the function returns; or, if
   * that is nothing, the group's last steps, for `after`.
   */
  group<T>(name: string, define: (dag: Dag<Params>) => T, options: GroupOptions = {}): GroupResult<T> {
    return addGroup(this.list, name, () => define(this), options);
  }
}

/**
 * Defines a pipeline. `define` is called for each run, on each worker, so it must be quick and have no side effects.
 *
 * @example
 * pipeline('copy-visits', { schedule: daily('02:00') }, (dag) => {
 *   dag.write('write', dag.read('read', visits), visitsCopy);
 * });
 */
export function pipeline<Params = object, Input = [keyof Params] extends [never] ? object : unknown>(
  name: string,
  options: PipelineOptions<Params, Input>,
  define: (dag: Dag<Params>) => void,
): Pipeline<Input> {
  return new Pipeline(name, options, (list) => define(new Dag(list as StepList<Params>)));
}
