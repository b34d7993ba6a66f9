import { mapKeyed, ONLY } from '../dag/keyed';
import type { Pipeline } from '../dag/pipeline';
import {
  type Datasets,
  filesOf,
  firstRowsOf,
  type Inputs,
  rowInputsOf,
  standInsOf,
  type Step,
  tablesOf,
  TaskRef,
  type TransformStep,
} from '../dag/step';
import type { Run } from '../graph/run-input';
import { stepsAfter } from '../graph/run-plan';
import { DataError, type Dataset, type Interval, SparkError, type SparkPlatform, type Table } from '../sparkutils';
import { hasErrorClass } from '../sparkutils/errors';
import { referencedBy } from '../sparkutils/quality/check';
import { CheckSet } from '../sparkutils/quality/check-set';
import { rowsOfFiles } from '../sparkutils/sources/files/source';
import { describeDeclared, readVersion } from '../sparkutils/sources/table/read';
import { qualify } from '../sparkutils/tables/table-name';
import { withoutDeletes } from '../sparkutils/write/deletes';
import { requireFit, requireWritable } from '../sparkutils/write/prepare-table';
import { analyse } from './runtime/transform-results';

export interface DryRunStep {
  readonly step: Step;
  /** Undefined if an earlier step could not say what it gives. */
  readonly inputs: Inputs | undefined;
  /** What the step gives, or for a write what it would write, as plans over the real tables. */
  readonly plans: Datasets;
  readonly problems: readonly string[];
  /** Whether it depends on a task's result, for which a null has stood in. Its types have then not been checked. */
  readonly isPartial: boolean;
}

/** Of SQL, whatever the types of its values. */
const SURE_MISTAKES = ['PARSE_SYNTAX_ERROR', 'UNRESOLVED_COLUMN', 'UNRESOLVED_ROUTINE', 'AMBIGUOUS_REFERENCE'];

/**
 * Goes through a run without running it: Spark analyses each plan against the real tables, and no row is read or
 * written. A table that is missing or wrong is taken as declared and empty, so that one pass finds every problem.
 *
 * @param producedElsewhere Tables that another pipeline writes, and which therefore need not exist yet.
 * @param altered Tables whose columns a write will have changed by then. They are taken as they are declared.
 */
export async function dryRun(
  pipeline: Pipeline,
  run: Run,
  shared: SparkPlatform,
  producedElsewhere: ReadonlySet<string>,
  altered: ReadonlySet<string> = new Set(),
): Promise<DryRunStep[]> {
  const steps = [...pipeline.steps(run).values()];
  const results = new Map<Step, Datasets>();
  const untyped = new Set<Step>();
  const analysed: DryRunStep[] = [];
  const written = steps.flatMap((step) =>
    step.kind === 'write'
      ? { table: qualify(step.table.name, run.database), later: stepsAfter([step.name], steps) }
      : [],
  );

  for (const step of steps) {
    const platform = shared.with({ database: run.database, conf: { ...step.spark, ...run.conf } });
    const produced = [
      ...producedElsewhere,
      ...written.flatMap(({ table, later }) => (later.includes(step) ? table : [])),
    ];
    const isPartial =
      (step.kind === 'transform' || step.kind === 'write') &&
      [...step.inputs.values()].some((ref) => ref instanceof TaskRef || untyped.has(ref.step));
    if (isPartial && step.kind === 'transform' && !step.sql?.fields) untyped.add(step);

    const rows = mapKeyed(rowInputsOf(step), (ref) => results.get(ref.step)?.get(ref.key));
    const inputs = [...rows.values()].includes(undefined) ? undefined : standInsOf(step, rows);
    const analysis = new StepAnalysis(step, platform, new Set(produced), altered, isPartial);
    const { plans, given } = await analysis.run(inputs);
    if (given) results.set(step, given);

    // A table that is wrong is wrong in every step that uses it, and is reported where it began.
    const earlier = new Set(analysed.flatMap((other) => other.problems));
    const problems = [...analysis.problems].filter((problem) => !earlier.has(problem));
    analysed.push({ step, inputs, plans: plans ?? new Map(), problems, isPartial });
  }
  return analysed;
}

class StepAnalysis {
  readonly problems = new Set<string>();

  constructor(
    private readonly step: Step,
    private readonly platform: SparkPlatform,
    /** The tables that will be there by the time that the step runs. */
    private readonly produced: ReadonlySet<string>,
    private readonly altered: ReadonlySet<string>,
    private readonly isPartial: boolean,
  ) {}

  /** `given` is what later steps get. */
  async run(inputs: Inputs | undefined): Promise<{ plans: Datasets | undefined; given: Datasets | undefined }> {
    const { step, platform } = this;
    let plans: Datasets | undefined;
    let given: Datasets | undefined;
    if (step.kind === 'transform') {
      plans = inputs && (await this.onInputs(() => analyse(step, inputs, platform)))?.results;
      given = plans && !this.isPartial ? plans : (declaredRowsOf(step, platform) ?? plans);
    } else {
      plans = given = await this.storedRows();
    }
    if (step.kind === 'write' && inputs) {
      const rows = firstRowsOf(step, inputs as Datasets, readVersion(platform, step.table, null, {}));
      await this.onInputs(() => requireFit(platform, withoutDeletes(rows, step.mode), step.table));
      plans = new Map([[ONLY, rows]]);
    }
    if (inputs && given) await this.analyseChecks(inputs, given);
    return { plans: step.kind === 'write' && !inputs ? undefined : plans, given };
  }

  /** The tables that the step reads or writes, and no rows in the columns of its files or its extract. */
  private async storedRows(): Promise<Datasets> {
    const { step, platform } = this;
    const rows = new Map<string, Dataset<unknown>>();
    for (const [key, part] of tablesOf(step)) {
      // The run itself would alter a table that it writes, so that one need only allow for the declaration.
      const stored = step.kind === 'write' && (await this.describe(part.table));
      const needed =
        step.kind !== 'write' ||
        (stored && (await this.attempt(requireWritable(platform, step, stored)))?.length === 0);
      const version = needed ? await this.versionOf(part.table, part.interval) : null;
      rows.set(key, readVersion(platform, part.table, version, part));
    }
    for (const [key, files] of filesOf(step)) rows.set(key, rowsOfFiles(files, platform.engine));
    if (step.kind === 'extract') rows.set(ONLY, rowsOfFiles(step, platform.engine));
    return rows;
  }

  private async analyseChecks(inputs: Inputs, results: Datasets): Promise<void> {
    const { step, platform } = this;
    const referenced = (table: Table) => readVersion(platform, table, null, {});
    const checks = await this.onInputs(() => step.checks?.(inputs));
    for (const [key, rows] of results) {
      const declared = checks?.get(key) ?? [];
      for (const table of referencedBy(declared)) await this.versionOf(table);
      // Building the queries can find a mistake too.
      const build = () => new CheckSet(declared, rows, { name: step.name, samples: false, referenced }).queries();
      for (const query of (await this.onInputs(build)) ?? []) await this.onInputs(() => query.schema());
    }
  }

  private async versionOf(table: Table, interval?: Interval) {
    const name = this.platform.qualify(table.name);
    if (this.altered.has(name)) return null;
    if (this.produced.has(name) && !(await this.describe(table))) return null;
    return (await this.attempt(describeDeclared(this.platform, table, { interval })))?.version ?? null;
  }

  private describe({ name }: Table) {
    const { store, engine } = this.platform;
    return this.attempt(store.describe(engine, this.platform.qualify(name)));
  }

  /** What fails on a stand-in may work on the real value. */
  private async onInputs<T>(work: () => Promise<T> | T): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      const isSure = this.step.kind === 'transform' && this.step.sql && hasErrorClass(error, ...SURE_MISTAKES);
      if (!this.isPartial || isSure) this.problems.add(problemIn(error));
      return undefined;
    }
  }

  private attempt<T>(work: Promise<T>): Promise<T | undefined> {
    return work.catch((error: unknown) => void this.problems.add(problemIn(error)));
  }
}

/** Later steps can be checked against what SQL is declared to give, whatever is wrong with it. */
function declaredRowsOf({ sql }: TransformStep, { engine }: SparkPlatform): Datasets | undefined {
  return sql?.fields && new Map([[ONLY, rowsOfFiles({ fields: sql.fields }, engine)]]);
}

/** Anything but a mistake, such as a Spark that does not answer, ends the dry run. */
function problemIn(error: unknown): string {
  if (error instanceof DataError || (error instanceof SparkError && !error.retryable && error.sqlState !== undefined)) {
    return error.message;
  }
  throw error;
}
