import type { Pipeline } from '../dag/pipeline';
import { type Checks, type Keyed, mapKeyed, ONLY } from '../dag/keyed';
import type { DatasetRef } from '../dag/refs';
import { inputsOf, modeOf, type Step, type TablePart, tablesOf } from '../dag/steps';
import type { Run } from '../graph/run-plan';
import { DataError, type Dataset, SparkError, type SparkPlatform } from '../sparkutils';
import { describeDeclared, readVersion } from '../sparkutils/tables/read';
import { requireFit, requireWritable } from '../sparkutils/tables/staging';

export interface RehearsedStep {
  readonly step: Step;
  /** What the step gives, or for a write what it would write, as plans over the real tables. */
  readonly plans: Keyed<Dataset<unknown>>;
  readonly problems: readonly string[];
}

/**
 * Goes through a run without running it: Spark analyses each plan against the real tables, and no row is read or
 * written. A table that is missing or wrong is taken as declared and empty, so that one pass finds every problem.
 *
 * @param producedElsewhere Tables that another pipeline writes, and which therefore need not exist yet.
 */
export async function rehearse(
  pipeline: Pipeline,
  run: Run,
  shared: SparkPlatform,
  producedElsewhere: ReadonlySet<string>,
): Promise<RehearsedStep[]> {
  const results = new Map<Step, Keyed<Dataset<unknown>>>();
  const rowsOf = ({ step, key, outline }: DatasetRef) => results.get(step)?.get(key) ?? outline;
  const rehearsed: RehearsedStep[] = [];

  for (const step of pipeline.steps(run).values()) {
    const platform = shared.with({ database: run.database, conf: { ...step.spark, ...run.conf } });
    const problems: string[] = [];
    const attempt = <T>(work: Promise<T>) => work.catch((error: unknown) => void problems.push(problemIn(error)));
    const exists = async ({ table }: TablePart) =>
      (await attempt(platform.store.describe(platform.engine, platform.qualify(table.name)))) !== undefined;
    const analyse = (rows: Dataset<unknown>) => attempt(platform.engine.schema(rows.relation.plan));

    const tables = new Map<string, Dataset<unknown>>();
    for (const [key, part] of tablesOf(step)) {
      const mayBeMissing = step.kind === 'write' || producedElsewhere.has(platform.qualify(part.table.name));
      const stored =
        mayBeMissing && !(await exists(part)) ? undefined : await attempt(describeDeclared(platform, part.table));
      if (stored && step.kind === 'write') await attempt(requireWritable(platform, step.table, modeOf(step)));
      tables.set(key, readVersion(platform, part.table, stored?.version ?? null, part));
    }

    const inputs = mapKeyed(inputsOf(step), rowsOf);
    const given = step.kind === 'transform' ? step.apply(inputs) : tables;
    if (step.kind === 'transform') for (const rows of given.values()) await analyse(rows);
    if (step.kind === 'write') await attempt(requireFit(platform, rowsOf(step.input), step.table));
    const checks = checksOf(step, inputs);
    for (const [key, rows] of given) for (const { rule } of checks.get(key) ?? []) await analyse(rule.offenders(rows));

    results.set(step, given);
    // A plan that is wrong is wrong in every step that builds on it, and is reported where it began.
    const earlier = new Set(rehearsed.flatMap((other) => other.problems));
    rehearsed.push({
      step,
      plans: step.kind === 'write' ? inputs : given,
      problems: [...new Set(problems)].filter((problem) => !earlier.has(problem)),
    });
  }
  return rehearsed;
}

function checksOf(step: Step, inputs: Keyed<Dataset<unknown>>): Checks {
  if (step.kind === 'transform') return step.checks(inputs);
  if (step.kind === 'read') return step.checks;
  return new Map(step.kind === 'write' ? [[ONLY, step.checks]] : []);
}

/** Anything but a mistake, such as a Spark that does not answer, ends the rehearsal. */
function problemIn(error: unknown): string {
  if (error instanceof DataError || (error instanceof SparkError && !error.retryable && error.sqlState !== undefined)) {
    return error.message;
  }
  throw error;
}
