import type { CheckOutcome } from '../graph/results';
import type { Check, Dataset } from '../sparkutils';
import { requirePassed, runChecks, type Subject } from '../sparkutils/quality/check';
import type { Rebuild } from './rebuild';

interface DeclaredChecks {
  readonly step: string;
  readonly checks: readonly Check<unknown>[];
  readonly rows: Dataset<unknown>;
  readonly subject: Subject;
}

/** Runs all the checks side by side, and throws if a blocking one fails. */
export async function settleChecks(declared: readonly DeclaredChecks[]): Promise<CheckOutcome[]> {
  const outcomes = await Promise.all(
    declared.map(async ({ step, checks, rows, subject }) =>
      (await runChecks(checks, rows, subject)).map((result) => ({ step, ...result })),
    ),
  );
  requirePassed(outcomes.flat());
  return outcomes.flat();
}

/** The checks of every transform that has been rebuilt for a step. */
export function checksUpstream(rebuild: Rebuild): DeclaredChecks[] {
  return rebuild.transforms().flatMap(([source, results]) => {
    const checks = source.checks(rebuild.inputsOf(source));
    return [...results].map(([key, rows]) => ({
      step: source.name,
      checks: checks.get(key) ?? [],
      rows,
      subject: { name: key ? `${key} of step ${source.name}` : `the result of step ${source.name}` },
    }));
  });
}
