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
  const unknown: (CheckedRows & { readonly name: string })[] = [];
  const known = sets.map(async (set) => {
    const passed = new Set<Check<unknown>>();
    for (const check of set.due) {
      const checked = checkedRowsOf(check, set, [...pins, ...references]);
      if (checked && (await verdicts.hasPassed(checked))) passed.add(check);
      else if (checked) unknown.push({ ...checked, name: check.name });
    }
    return { passed };
  });
  const outcomes = await runChecksNow(context, step, sets, await Promise.all(known));
  for (const checked of unknown) {
    const own = outcomes.filter(({ name, on }) => name === checked.name && on === checked.table);
    if (own.every(({ status }) => status === 'passed')) await verdicts.notePassed(checked);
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
