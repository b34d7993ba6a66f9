import { mapKeyed, ONLY } from '../dag/keyed';
import type { Pipeline } from '../dag/pipeline';
import { type DatasetRef, type Datasets, filesOf, firstRowsOf, rowInputsOf, type Step, tablesOf } from '../dag/step';
import type { Run } from '../graph/run-input';
import { DataError, type Dataset, type Interval, SparkError, type SparkPlatform, type Table } from '../sparkutils';
import { referencedBy } from '../sparkutils/quality/check';
import { CheckSet } from '../sparkutils/quality/check-set';
import { rowsOfFiles } from '../sparkutils/sources/files/source';
import { describeDeclared, readVersion } from '../sparkutils/sources/table/read';
import { requireFit, requireWritable } from '../sparkutils/write/prepare-table';

export interface DryRunStep {
  readonly step: Step;
  /** What the step gives, or for a write what it would write, as plans over the real tables. */
  readonly plans: Datasets;
  readonly problems: readonly string[];
}

/**
 * Goes through a run without running it: Spark analyses each plan against the real tables, and no row is read or
 * written. A table that is missing or wrong is taken as declared and empty, so that one pass finds every problem.
 *
 * @param producedElsewhere Tables that another pipeline writes, and which therefore need not exist yet.
 */
export async function dryRun(
  pipeline: Pipeline,
  run: Run,
  shared: SparkPlatform,
  producedElsewhere: ReadonlySet<string>,
): Promise<DryRunStep[]> {
  const results = new Map<Step, Datasets>();
  const rowsOf = ({ step, key, placeholder }: DatasetRef) => results.get(step)?.get(key) ?? placeholder;
  const analysed: DryRunStep[] = [];

  for (const step of pipeline.steps(run).values()) {
    const platform = shared.with({ database: run.database, conf: { ...step.spark, ...run.conf } });
    const problems: string[] = [];
    const attempt = <T>(work: Promise<T>) => work.catch((error: unknown) => void problems.push(problemIn(error)));
    const describe = (table: Table) => attempt(platform.store.describe(platform.engine, platform.qualify(table.name)));
    const versionOf = async (table: Table, interval?: Interval) =>
      producedElsewhere.has(platform.qualify(table.name)) && !(await describe(table))
        ? null
        : ((await attempt(describeDeclared(platform, table, { interval })))?.version ?? null);
    const analyse = (rows: Dataset<unknown>) => attempt(platform.engine.schema(rows.relation.plan));

    const tables = new Map<string, Dataset<unknown>>();
    for (const [key, part] of tablesOf(step)) {
      // The run itself would alter a table that it writes, so that one need only allow for the declaration.
      const stored = step.kind === 'write' && (await describe(part.table));
      const needed =
        step.kind !== 'write' || (stored && (await attempt(requireWritable(platform, step, stored)))?.length === 0);
      tables.set(
        key,
        readVersion(platform, part.table, needed ? await versionOf(part.table, part.interval) : null, part),
      );
    }

    for (const [key, files] of filesOf(step)) {
      tables.set(key, rowsOfFiles(files, platform.engine));
    }

    const inputs = mapKeyed(rowInputsOf(step), rowsOf);
    const given = step.kind === 'transform' ? step.apply(inputs) : tables;
    if (step.kind === 'transform') for (const rows of given.values()) await analyse(rows);
    const written = step.kind === 'write' && firstRowsOf(step, inputs, readVersion(platform, step.table, null, {}));
    if (written) await attempt(requireFit(platform, written, step.table));
    const checks = step.checks?.(inputs);
    const subject = {
      name: step.name,
      samples: false,
      referenced: (table: Table) => readVersion(platform, table, null, {}),
    };
    for (const [key, rows] of given) {
      const declared = checks?.get(key) ?? [];
      for (const table of referencedBy(declared)) await versionOf(table);
      // Building the queries can find a mistake too.
      const queries = await attempt(Promise.resolve().then(() => new CheckSet(declared, rows, subject).queries()));
      for (const query of queries ?? []) await analyse(query);
    }

    results.set(step, given);
    // A plan that is wrong is wrong in every step that builds on it, and is reported where it began.
    const earlier = new Set(analysed.flatMap((other) => other.problems));
    analysed.push({
      step,
      plans: written ? new Map([[ONLY, written]]) : given,
      problems: [...new Set(problems)].filter((problem) => !earlier.has(problem)),
    });
  }
  return analysed;
}

/** Anything but a mistake, such as a Spark that does not answer, ends the dry run. */
function problemIn(error: unknown): string {
  if (error instanceof DataError || (error instanceof SparkError && !error.retryable && error.sqlState !== undefined)) {
    return error.message;
  }
  throw error;
}
