import { milliseconds } from '../graph/time/duration';
import type { Schedule } from '../graph/time/schedule';
import type { TriggerRule } from '../graph/trigger-rules';
import { type Staged, STAGED_AT, StagingFolder } from '../sparkutils/capture/staging-folder';
import { Dataset } from '../sparkutils/dataset/dataset';
import { Files, rowsOfFiles } from '../sparkutils/files/source';
import { type WriteFileOptions, writeToFile } from '../sparkutils/files/write';
import { rowsIn } from '../sparkutils/tables/partitions';
import { outlineOf } from '../sparkutils/tables/read';
import { Table } from '../sparkutils/tables/table';
import type { FitsTable } from '../sparkutils/tables/write';
import { changeOf } from '../sparkutils/tables/write-mode';
import { captureWork, type PostgresSource } from './capture';
import type { RunContext, Target, TaskContext } from './context';
import { DefinitionError } from './definition-error';
import { type Keyed, keyed, keyedChecks, mapKeyed, ONLY, unkeyed } from './keyed';
import { DatasetRef, type Ref, TaskRef } from './refs';
import { StepList } from './step-list';
import { requireWhole, type SensorOptions, type StepDefaults, type StepOptions } from './step-options';
import type {
  Arguments,
  ExecOptions,
  FanOutOptions,
  Given,
  OneOrNamed,
  ReadOptions,
  RefsTo,
  StagingOptions,
  TransformOptions,
  UpdateOptions,
  WriteOptions,
} from './step-types';
import type { SensorStep, Step, TaskStep, WriteStep } from './steps';
import { intervalOf, watermarkOf, type Window } from './window';

/** Adds steps to a pipeline. The edges between them follow from the values that they are given. */
export class Dag<Params> {
  readonly params: Params;

  /** @internal */
  readonly list: StepList;
  /** @internal */
  private readonly run: RunContext<Params>;
  /** @internal */
  private readonly schedule: Schedule;

  /** @internal */
  constructor(run: RunContext<Params>, schedule: Schedule, defaults: StepDefaults) {
    this.params = run.params;
    this.list = new StepList(defaults);
    this.run = run;
    this.schedule = schedule;
  }

  /**
   * Checks tables, or `files`, against their declarations and pins their versions, so that every later step sees the
   * same rows.
   */
  read<Tables extends OneOrNamed<Table | Files>>(
    name: string,
    tables: Tables,
    options: NoInfer<ReadOptions<Tables>> = {},
  ): RefsTo<Tables> {
    const window = (options.window ?? 'interval') as Window;
    const all = keyed<Table | Files>(tables, [Table, Files], `Step "${name}" must read a table or files`);
    const named = new Map([...all].filter((entry): entry is [string, Table] => entry[1] instanceof Table));
    const files = new Map([...all].filter((entry): entry is [string, Files] => entry[1] instanceof Files));
    if (files.size > 0 && typeof window === 'object' && 'watermark' in window) {
      throw new DefinitionError(`Step "${name}" cannot read files by watermark. Load them into a table first.`);
    }
    const parts = mapKeyed(named, (table) => ({
      table,
      interval: table.partitionedBy && intervalOf(name, window, this.run, this.schedule),
    }));
    // Like a write, a read that the table's partitions cannot serve is refused before any run.
    for (const { table, interval } of parts.values()) if (interval) rowsIn(table, interval);
    const checks = keyedChecks(name, options.checks, all);
    return this.giving(
      {
        ...this.list.basics(name, [], options),
        kind: 'read',
        tables: parts,
        files,
        window,
        watermark: watermarkOf(name, window, named.values()),
        checks,
      },
      mapKeyed(all, (source) => (source instanceof Table ? outlineOf(source) : rowsOfFiles(source))),
    );
  }

  /**
   * Derives datasets from others. The function must be pure: it only builds a plan, and is called again wherever
   * that plan is needed. Spark analyses the plan in this step, and runs it as part of the write that it feeds.
   */
  transform<Inputs extends OneOrNamed<DatasetRef>, Outputs extends OneOrNamed<Dataset<unknown>>>(
    name: string,
    inputs: Inputs,
    transform: (inputs: Given<Inputs>, run: RunContext<Params>) => Outputs,
    options: NoInfer<TransformOptions<Inputs, Outputs>> = {},
  ): RefsTo<Outputs> {
    const refs = keyed<DatasetRef>(inputs, [DatasetRef], `Step "${name}" must take the rows of an earlier step`);
    const apply = (given: Keyed<Dataset<unknown>>) =>
      keyed<Dataset<unknown>>(
        transform(unkeyed(given), this.run),
        [Dataset],
        `Step "${name}" must return, without await, a dataset`,
      );
    const outlines = apply(mapKeyed(refs, (ref) => ref.outline));

    const declared = options.checks as object | undefined;
    const checks = (given: Keyed<Dataset<unknown>>) =>
      keyedChecks(
        name,
        typeof declared === 'function' ? (declared as (inputs: never) => object)(unkeyed(given)) : declared,
        outlines,
      );
    return this.giving(
      {
        ...this.list.basics(name, refs.values(), options),
        kind: 'transform',
        inputs: refs,
        apply,
        checks,
        outlines,
        materialize: options.materialize ?? false,
        checksSeeInputs: typeof declared === 'function',
      },
      outlines,
    );
  }

  /**
   * Stages rows, checks them and publishes them. By default they replace the run's interval, or all of a table that is
   * not partitioned by time; to an insert-only one they are appended. The result is the published rows, for later steps to read.
   */
  write<Rows, R>(
    name: string,
    rows: DatasetRef<Rows> & NoInfer<FitsTable<Rows, R>>,
    table: Table<R>,
    options: NoInfer<WriteOptions<R>> = {},
  ): DatasetRef<R> {
    if (!(rows instanceof DatasetRef) || !(table instanceof Table)) {
      throw new DefinitionError(`Step "${name}" must be given the rows of one earlier step, and then a table.`);
    }
    return this.addWrite(name, new Map([[ONLY, rows]]), table, options as WriteOptions<unknown>);
  }

  /**
   * A write whose rows depend on what its table holds. Each attempt hands `derive` the table as it is then, and the rows
   * are published only on top of that. With nothing to write, `derive` may return undefined.
   *
   * @example dag.update('add-new', ids, seen, (rows, target) => rows.join(target.rows, ['id'], 'anti'), { mode: 'append' })
   */
  update<Inputs extends OneOrNamed<DatasetRef>, Rows, R>(
    name: string,
    inputs: Inputs,
    table: Table<R>,
    derive: (
      inputs: Given<Inputs>,
      target: Target<R>,
      run: RunContext<Params>,
    ) => (Dataset<Rows> & NoInfer<FitsTable<Rows, R>>) | undefined,
    options: NoInfer<UpdateOptions<R>> = {},
  ): DatasetRef<R> {
    const demand = `Step "${name}" must take {}, the rows of an earlier step`;
    const refs = keyed<DatasetRef>(inputs, [DatasetRef], demand, { orNone: true });
    if (!(table instanceof Table)) throw new DefinitionError(`Step "${name}" must be given a table.`);
    return this.addWrite(name, refs, table, options as WriteOptions<unknown>, {
      latest: options.latest,
      derive: (given, target) => {
        const rows = derive(unkeyed(given), target as Target<R>, this.run);
        if (rows === undefined || rows instanceof Dataset) return rows;
        throw new DefinitionError(`Step "${name}" must return, without await, a dataset or undefined.`);
      },
    });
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
    options: StepOptions = {},
  ): TaskRef<{ rows: number; files: number }> {
    const work = captureWork(name, source as PostgresSource<Record<string, unknown>>, folder);
    return new TaskRef(this.addTask(name, {}, options, { kind: 'task', own: 'capture', usesSpark: true, work }));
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
    if (!(folder instanceof StagingFolder)) throw new DefinitionError(`Step "${name}" must read a stagingFolder().`);
    const outlines = new Map([[ONLY, rowsOfFiles({ fields: [...folder.fields, STAGED_AT] })]]);
    return this.giving(
      {
        ...this.list.basics(name, [], options),
        kind: 'read',
        tables: new Map(),
        files: new Map(),
        staging: { folder, again: options.again ?? false },
        window: 'all',
        watermark: undefined,
        checks: keyedChecks(name, options.checks, outlines),
      },
      outlines,
    );
  }

  /**
   * Writes a Parquet dataset, or one file of CSV, TSV or JSON, which appears whole or not at all. The result is its path.
   *
   * @example dag.writeFile('export', totals, 'out/totals.csv', { forSpreadsheets: true })
   */
  writeFile(
    name: string,
    rows: DatasetRef,
    path: string,
    options: WriteFileOptions & Omit<StepOptions, 'when'> = {},
  ): TaskRef<string> {
    if (!(rows instanceof DatasetRef) || typeof path !== 'string' || path === '') {
      throw new DefinitionError(`Step "${name}" must be given the rows of one earlier step, and then a path.`);
    }
    const work = (given: Dataset<unknown>) => writeToFile(given, path, options).then(() => path);
    return new TaskRef(this.addTask(name, rows, options, { kind: 'task', own: 'write-file', work }));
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
    return new TaskRef(this.addTask(name, inputs, options, { kind: 'task', work }));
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
    const rest = { kind: 'task', work, program: { cwd, env }, ...(usesSpark && { usesSpark }) } as const;
    return new TaskRef(this.addTask(name, inputs, options, rest));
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
    const step = this.addTask(name, inputs, options, { kind: 'branch', work: choose, choices });
    return Object.fromEntries(choices.map((choice) => [choice, new TaskRef(step, choice)])) as never;
  }

  /** A task for each item of a list that an earlier task returns, up to 2,000. The results come in the list's order. */
  fanOut<Item, T>(
    name: string,
    items: TaskRef<readonly Item[]>,
    work: (item: Item, run: TaskContext<Params>) => T,
    options: FanOutOptions = {},
  ): TaskRef<Awaited<T>[]> {
    if (!(items instanceof TaskRef)) {
      throw new DefinitionError(`Step "${name}" must be given a task that returns a list.`);
    }
    const concurrency = requireWhole(`The concurrency of step "${name}"`, options.concurrency ?? 16, 1000);
    return new TaskRef(this.addTask(name, items, options, { kind: 'fan-out', work, concurrency }));
  }

  /** Waits until a function returns something truthy, which becomes the result. Between looks it holds no worker. */
  waitFor<T>(
    name: string,
    test: (run: TaskContext<Params>) => T,
    options: SensorOptions = {},
  ): TaskRef<Exclude<Awaited<T>, false | null | undefined>> {
    return this.addSensor(name, { test }, options);
  }

  /** Waits until a file exists on the worker's machine. The result is its path. */
  waitForFile(
    name: string,
    path: string | ((run: RunContext<Params>) => string),
    options: SensorOptions = {},
  ): TaskRef<string> {
    return this.addSensor(name, { file: typeof path === 'string' ? path : path(this.run) }, options);
  }

  /** Waits until a table has the run's interval: a pipeline has published it, or it is over and each partition has rows. */
  waitForTable(name: string, table: Table, options: SensorOptions = {}): TaskRef<true> {
    if (!table.partitionedBy) {
      throw new DefinitionError(
        `Step "${name}" cannot wait for an interval of ${table.name}: it is not partitioned by time.`,
      );
    }
    return this.addSensor(name, { table, interval: this.run.interval }, options);
  }

  /** @internal */
  addTask(
    name: string,
    inputs: unknown,
    options: StepOptions,
    rest: Pick<TaskStep, 'kind' | 'work' | 'choices' | 'concurrency' | 'own' | 'usesSpark' | 'program'>,
  ): Step {
    const refs = keyed<Ref>(
      inputs,
      [DatasetRef, TaskRef],
      `Step "${name}" must take {}, the result of an earlier step`,
      { orNone: true },
    );
    return this.list.add({ ...this.list.basics(name, refs.values(), options), inputs: refs, ...rest });
  }

  /** @internal */
  private addWrite(
    name: string,
    inputs: Keyed<DatasetRef>,
    table: Table,
    options: WriteOptions<unknown>,
    update?: WriteStep['update'],
  ): never {
    const chosen = options.mode ?? (table.insertOnly ? 'append' : undefined);
    const interval = table.partitionedBy && chosen === undefined ? this.run.interval : undefined;
    const mode = chosen ?? (interval ? { replace: interval } : 'replace');
    // A mode that the table cannot take is refused before any run.
    changeOf(table, mode);
    const basics = this.list.basics(name, inputs.values(), options);
    return this.giving(
      { ...basics, kind: 'write', inputs, update, table, interval, mode, checks: options.checks ?? [] },
      new Map([[ONLY, outlineOf(table)]]),
    );
  }

  /** @internal */
  private addSensor(
    name: string,
    awaited: SensorStep['awaited'],
    { timeout = '1 day', ...options }: SensorOptions,
  ): TaskRef<never> {
    // Temporal gives up as soon as the next look would be too late, so a short time-out needs closer looks.
    const { every = `${Math.ceil(Math.min(30_000, milliseconds(timeout) / 10))} ms` } = options;
    const basics = this.list.basics(name, [], { ...options, timeout, retry: { delay: every, maxDelay: every } });
    return new TaskRef(this.list.add({ ...basics, kind: 'sensor', awaited }));
  }

  /** @internal */
  private giving(step: Step, outlines: Keyed<Dataset<unknown>>): never {
    this.list.add(step);
    return unkeyed(mapKeyed(outlines, (outline, key) => new DatasetRef(step, key, outline)));
  }
}
