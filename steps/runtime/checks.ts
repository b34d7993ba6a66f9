// Which checks a step must run, and how they are woven into its plans.
import { mapKeyed } from '../../dag/keyed';
import { consumersOf, type Datasets, type Inputs, type Step, takesOnlyNew } from '../../dag/step';
import type { CheckOutcome } from '../../graph/results';
import { passesRowsOn, sourcesOf } from '../../graph/run-plan';
import type { Check, CheckResult } from '../../sparkutils';
import type { Parted } from '../../sparkutils/convert/bad-rows';
import {
  type CheckReport,
  CheckSet,
  isMeasured,
  type KnownResults,
  runChecks,
} from '../../sparkutils/quality/check-set';
import { type RejectOrigin, stageBadRows } from '../../sparkutils/quality/quarantine';
import { referencedAt } from '../../sparkutils/quality/references';
import type { Subject } from '../../sparkutils/quality/rule';
import { addsToTable } from '../../sparkutils/tables/write-mode';
import { publish } from '../../state/publish';
import { subjectOfRun } from '../../state/run-end';
import { type StepContext, tableAccessOf } from './context';
import type { Upstream } from './upstream';

/**
 * A step's inputs, less what the checks on the way to them quarantine, and those checks. A step that stores its result has
 * run the ones before it, so they are not met.
 */
export function checkedInputs(user: Step, context: StepContext) {
  const rowsFrom = (upstream: Upstream) => upstream.inputsOf(user);
  // First as the user wrote them, which refuses code that has changed.
  rowsFrom(context.upstream);

  const byStep = new Map<Step, ReadonlyMap<string, CheckSet>>();
  const kept = rowsFrom(
    context.upstream.rewrittenBy((step, results, inputs) => {
      const own = checkSetsOf(context, step, results, inputs, 'later');
      byStep.set(step, own);
      return mapKeyed(results, (rows, key) => own.get(key)?.kept ?? rows);
    }),
  );
  // The same rows, by plans that take the checks' metrics in passing.
  const observed = () =>
    rowsFrom(
      context.upstream.rewrittenBy((step, results) =>
        mapKeyed(results, (rows, key) => byStep.get(step)?.get(key)?.applyTo(rows, true) ?? rows),
      ),
    );
  return { kept, observed, checkSets: [...byStep.values()].flatMap((own) => [...own.values()]) };
}

/** The checks that a read, a transform or an extract declares, as far as they are due in the step itself or `later`. */
export function checkSetsOf(
  context: StepContext,
  step: Step,
  results: Datasets,
  inputs: Inputs,
  when: 'now' | 'later',
): Map<string, CheckSet> {
  const sets = new Map<string, CheckSet>();
  if (step.kind !== 'read' && !passesRowsOn(step.kind)) return sets;
  const declared = step.checks?.(inputs) ?? [];
  const platform = context.platform();

  for (const [key, checks] of declared) {
    const rows = results.get(key);
    if (!rows) continue;
    const table = step.kind === 'read' ? step.tables.get(key)?.table : undefined;
    const path = step.kind === 'read' ? step.paths.get(key) : undefined;
    const name = table ? platform.qualify(table.name) : (path ?? `${key || 'the result'} of step ${step.name}`);
    const subject = {
      ...subjectOf(context, step, name),
      stored: table !== undefined,
      referenced: referencedAt(platform, context.upstream.outputOf(step)?.references ?? []),
    };
    const due = checks.filter((check) => (isDueLater(check, step, context) ? 'later' : 'now') === when);
    sets.set(key, new CheckSet(checks, rows, subject, due));
  }
  return sets;
}

/** A read asks its own questions at once. What can be counted in passing waits for whatever computes the rows. */
function isDueLater(check: Check<unknown>, step: Step, { steps }: StepContext): boolean {
  if (step.kind !== 'read') return step.kind === 'transform' && !step.materialize;
  return isMeasured(check) && consumersOf(step, steps).length > 0;
}

export function subjectOf(
  { run, series, records }: StepContext,
  step: Step,
  name: string,
): Omit<Subject, 'referenced'> {
  return subjectOfRun(run, series, step, name, records);
}

/** Another run sees the same rows again, unless it takes only what is new, or it has no interval and adds to a table. */
export function originOf({ run, series, steps, runId, workflowId }: StepContext, step: Step): RejectOrigin {
  const sources = sourcesOf<Step>(step, steps).flatMap((name) => steps.get(name) ?? []);
  const incremental = [step, ...sources].some(takesOnlyNew);
  const adds = (step.kind === 'write' ? [step] : consumersOf(step, steps)).some(
    (each) => each.kind === 'write' && addsToTable(each.mode),
  );
  return {
    ...series,
    id: runId,
    shownId: workflowId,
    repeats: !incremental && (run.interval !== null || !adds),
  };
}

/** For a step that has no write for them to ride on. */
export async function runChecksNow(
  context: StepContext,
  step: Step,
  sets: readonly CheckSet[],
  known?: readonly KnownResults[],
): Promise<CheckOutcome[]> {
  if (sets.length === 0) return [];
  return publishRejects(context, step, await runChecks(context.platform(), sets, originOf(context, step), known));
}

/** Moves the rows that do not fit their columns to the quarantine. `on` says where they come from. */
export async function quarantineBadRows(
  context: StepContext,
  step: Step,
  on: string,
  rows: Parted,
): Promise<CheckOutcome[]> {
  const subject = { step: step.name, name: `the rows of ${on}`, interval: context.run.interval ?? undefined };
  const { count, example, rejects } = await stageBadRows(context.platform(), rows, subject, originOf(context, step));
  const message = `${count === 1 ? '1 row does' : `${count} rows do`} not fit, such as ${example}`;
  const verdict = count > 0 ? ({ status: 'quarantined', message } as const) : ({ status: 'passed' } as const);
  const checks = [{ name: 'fits its columns', on, offenders: count, ...verdict }];
  return publishRejects(context, step, { checks, rejects });
}

export async function publishRejects(
  context: StepContext,
  step: Step,
  { checks, rejects }: CheckReport,
): Promise<CheckOutcome[]> {
  const author = { ...context.series, runId: context.workflowId, step: step.name, span: undefined };
  for (const rows of rejects) await publish(rows, tableAccessOf(context), author);
  return outcomesOf(step, checks);
}

export function outcomesOf({ name }: Step, results: readonly CheckResult[]): CheckOutcome[] {
  return results.map((result) => ({ step: name, ...result }));
}
