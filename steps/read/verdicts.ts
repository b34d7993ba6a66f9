// A check that has passed on a version of a table is not run on that version again.
import type { ReadStep } from '../../dag/step';
import type { CheckOutcome } from '../../graph/results';
import type { StepOutput } from '../../graph/run-plan';
import type { CheckedRows } from '../../records/verdicts';
import type { Check } from '../../sparkutils';
import { exactHash, fingerprint } from '../../sparkutils/plan/fingerprint';
import { nodesOf } from '../../sparkutils/plan/plan';
import type { CheckSet } from '../../sparkutils/quality/check-set';
import type { Pin } from '../../sparkutils/tables/version';
import { runChecksNow } from '../runtime/checks';
import type { StepContext } from '../runtime/context';

export async function runReadChecks(
  context: StepContext,
  step: ReadStep,
  sets: readonly CheckSet[],
  { pins = [], references = [] }: StepOutput,
): Promise<CheckOutcome[]> {
  const { verdicts } = context.records;
  const versions = [...pins, ...references];
  // The outcomes come in this order.
  const due = sets.flatMap((set) =>
    set.due.map((check) => ({ set, check, rows: checkedRowsOf(check, set, versions) })),
  );
  const known = await Promise.all(due.map(async ({ rows }) => rows !== undefined && verdicts.hasPassed(rows)));
  const passedIn = (own: CheckSet) =>
    due.flatMap(({ set, check }, place) => (set === own && known[place] ? check : []));
  const outcomes = await runChecksNow(
    context,
    step,
    sets,
    sets.map((set) => ({ passed: new Set(passedIn(set)) })),
  );
  for (const [place, { rows }] of due.entries()) {
    if (rows && !known[place] && outcomes[place]?.status === 'passed') await verdicts.notePassed(rows);
  }
  return outcomes;
}

/** Undefined unless those versions alone decide the check. What a user's own condition quarantines may go by the clock. */
function checkedRowsOf({ rule }: Check<unknown>, set: CheckSet, pins: readonly Pin[]): CheckedRows | undefined {
  const { subject, checks, kept } = set;
  if (rule.kind !== 'query' || !rule.isRepeatable || !subject.stored) return undefined;
  if (checks.some(({ otherwise }) => otherwise === 'quarantined')) return undefined;
  const { plan } = rule.offenders(kept, subject).relation;
  // A plan names a version of Delta by its number, which a table that is made anew has again.
  const tables = nodesOf(plan).flatMap((node) => (node.kind === 'table' ? node.name : []));
  const versions = pins.filter(({ table }) => tables.includes(table));
  return { table: subject.name, check: fingerprint(plan), rows: exactHash({ plan, versions }) };
}
