import type { Interval } from '../graph/interval';
import type { RowOf } from '../sparkutils';
import { Dataset } from '../sparkutils/dataset/dataset';
import { Check } from '../sparkutils/quality/check';
import { outlineOf } from '../sparkutils/tables/read';
import { Table } from '../sparkutils/tables/table';
import type { FitsTable } from '../sparkutils/tables/write';
import { DefinitionError } from './definition-error';
import { resolveOptions, type StepOptions } from './step-options';
import { type Checks, DatasetRef, type Keyed, mapKeyed, ONLY, type Step, unkeyed } from './steps';

/** What a step may know of its run. */
export interface RunContext<Params> {
  /** Using it makes the pipeline need a date. */
  readonly interval: Interval;
  readonly params: Params;
}

type OneOrNamed<T> = T | Readonly<Record<string, T>>;

type RefsTo<T> = T extends Table | Dataset<unknown>
  ? DatasetRef<RowOf<T>>
  : { readonly [K in keyof T]: DatasetRef<RowOf<T[K]>> };

type DatasetsOf<T> = T extends DatasetRef<infer R> ? Dataset<R> : { readonly [K in keyof T]: Dataset<RowOf<T[K]>> };

// The first case is the compiler's first look at a call, before it has read the transform and knows its results.
type ChecksOn<T> =
  OneOrNamed<Dataset<unknown>> extends T
    ? object
    : T extends Table | Dataset<unknown>
      ? readonly Check<RowOf<T>>[]
      : { readonly [K in keyof T]?: readonly Check<RowOf<T[K]>>[] };

export interface ReadOptions<Tables> extends StepOptions {
  /** How much to read of a table that is partitioned by day. The default is the run's interval. */
  readonly window?: 'interval' | 'all';
  readonly checks?: ChecksOn<Tables>;
}

export interface TransformOptions<Inputs, Outputs> extends StepOptions {
  /** They run before a write that this step feeds is published. As a function, they can also look at its inputs. */
  readonly checks?: ChecksOn<Outputs> | ((inputs: DatasetsOf<Inputs>) => ChecksOn<Outputs>);
}

export interface WriteOptions<R> extends StepOptions {
  /** They run on the staged rows, which no reader can see yet. */
  readonly checks?: readonly Check<R>[];
}

/** Adds steps to a pipeline. The edges between them follow from the values that they are given. */
export class Dag<Params> {
  readonly params: Params;

  /** @internal */
  readonly steps = new Map<string, Step>();
  /** @internal */
  private readonly run: RunContext<Params>;
  /** @internal */
  private readonly defaults: StepOptions;

  /** @internal */
  constructor(run: RunContext<Params>, defaults: StepOptions) {
    this.params = run.params;
    this.run = run;
    this.defaults = defaults;
  }

  /** Checks tables against their declarations and pins their versions, so that every later step sees the same rows. */
  read<Tables extends OneOrNamed<Table>>(
    name: string,
    tables: Tables,
    options: NoInfer<ReadOptions<Tables>> = {},
  ): RefsTo<Tables> {
    const parts = mapKeyed(keyed(tables, Table, `Step "${name}" must read a table`), (table) => ({
      table,
      interval: table.partitionedBy && options.window !== 'all' ? this.run.interval : undefined,
    }));
    const checks = keyedChecks(name, options.checks, parts);
    const step: Step = { ...this.common(name, [], options), kind: 'read', tables: parts, checks };
    return this.add(
      step,
      mapKeyed(parts, ({ table }) => outlineOf(table)),
    );
  }

  /**
   * Derives datasets from others. The function must be pure: it only builds a plan, and is called again wherever
   * that plan is needed. Spark analyses the plan in this step, and runs it as part of the write that it feeds.
   */
  transform<Inputs extends OneOrNamed<DatasetRef>, Outputs extends OneOrNamed<Dataset<unknown>>>(
    name: string,
    inputs: Inputs,
    transform: (inputs: DatasetsOf<Inputs>, run: RunContext<Params>) => Outputs,
    options: NoInfer<TransformOptions<Inputs, Outputs>> = {},
  ): RefsTo<Outputs> {
    const refs = keyed(inputs, DatasetRef, `Step "${name}" must take the result of an earlier step`);
    const apply = (given: Keyed<Dataset<unknown>>) =>
      keyed(transform(unkeyed(given), this.run), Dataset, `Step "${name}" must return, without await, a dataset`);
    const outlines = apply(mapKeyed(refs, (ref) => ref.outline));

    const declared = options.checks as object | undefined;
    const checks = (given: Keyed<Dataset<unknown>>) =>
      keyedChecks(
        name,
        typeof declared === 'function' ? (declared as (inputs: never) => object)(unkeyed(given)) : declared,
        outlines,
      );
    return this.add(
      { ...this.common(name, refs.values(), options), kind: 'transform', inputs: refs, apply, checks },
      outlines,
    );
  }

  /**
   * Stages rows, checks them and publishes them. In a table that is partitioned by day they replace the run's days;
   * in any other, the whole table. The result is the published rows, for later steps to read.
   */
  write<Given, R>(
    name: string,
    rows: DatasetRef<Given> & NoInfer<FitsTable<Given, R>>,
    table: Table<R>,
    options: NoInfer<WriteOptions<R>> = {},
  ): DatasetRef<R> {
    if (!(rows instanceof DatasetRef) || !(table instanceof Table)) {
      throw new DefinitionError(`Step "${name}" must be given one result of an earlier step, and then a table.`);
    }
    const interval = table.partitionedBy && this.run.interval;
    const checks = (options.checks ?? []) as readonly Check<unknown>[];
    const step: Step = { ...this.common(name, [rows], options), kind: 'write', input: rows, table, interval, checks };
    return this.add(step, new Map([[ONLY, outlineOf(table)]]));
  }

  /** @internal */
  private common(name: string, inputs: Iterable<DatasetRef>, options: StepOptions) {
    if (!/^[^\p{Cc}]{1,100}$/u.test(name) || name.trim() !== name) {
      throw new DefinitionError(`A step's name is one line of 1 to 100 characters, not ${JSON.stringify(name)}.`);
    }
    if (this.steps.has(name)) throw new DefinitionError(`Two steps are named "${name}".`);
    const sources = new Set([...inputs].map(({ step }) => step));
    if ([...sources].some((step) => this.steps.get(step.name) !== step)) {
      throw new DefinitionError(
        `Step "${name}" uses a result of another pipeline. Read that pipeline's table instead.`,
      );
    }
    return { name, after: [...sources].map((step) => step.name), ...resolveOptions(name, this.defaults, options) };
  }

  /** @internal */
  private add(step: Step, outlines: Keyed<Dataset<unknown>>): never {
    this.steps.set(step.name, step);
    return unkeyed(mapKeyed(outlines, (outline, key) => new DatasetRef(step, key, outline)));
  }
}

function keyed<T>(
  given: unknown,
  kind: { prototype: T } & (new (...args: never[]) => unknown),
  demand: string,
): Keyed<T> {
  if (given instanceof kind) return new Map([[ONLY, given]]);
  const entries = typeof given === 'object' && given !== null ? Object.entries(given) : [];
  if (entries.length > 0 && entries.every(([key, value]) => key !== ONLY && value instanceof kind))
    return new Map(entries as [string, T][]);
  throw new DefinitionError(`${demand}, or an object of them.`);
}

function keyedChecks(step: string, given: object | undefined, results: Keyed<unknown>): Checks {
  const entries: [string, unknown][] = Array.isArray(given) ? [[ONLY, given]] : Object.entries(given ?? {});
  if (
    entries.every(
      ([key, checks]) => results.has(key) && Array.isArray(checks) && checks.every((check) => check instanceof Check),
    )
  ) {
    return new Map(entries as [string, Check<unknown>[]][]);
  }
  const shape = results.has(ONLY) ? 'a list' : `lists under the names ${[...results.keys()].join(', ')}`;
  throw new DefinitionError(`The checks of step "${step}" must be ${shape}.`);
}
