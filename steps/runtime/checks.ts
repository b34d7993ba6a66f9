// Which checks a step must run, and how they are woven into its plans.
import { type Keyed, mapKeyed } from '../../dag/keyed';
import { consumersOf, type DatasetRef, type Datasets, type Step } from '../../dag/step';
import type { CheckOutcome } from '../../graph/results';
import { sourcesOf } from '../../graph/run-plan';
import type { Check, CheckResult } from '../../sparkutils';
import { type CheckReport, CheckSet, isMeasured, runChecks } from '../../sparkutils/quality/check-set';
import type { RejectOrigin } from '../../sparkutils/quality/quarantine';
import { referencedAt } from '../../sparkutils/quality/references';
import type { Subject } from '../../sparkutils/quality/rule';
import { addsToTable } from '../../sparkutils/tables/write-mode';
import { publish } from '../../state/publish';
import { countedAs, countedOver } from '../../state/run-end';
import { type StepContext, tableAccessOf } from './context';
import type { Upstream } from './upstream';

/**
 * Some inputs, less what the checks on the way to them quarantine, and those checks. A step that stores its result has
 * run the ones before it, so they are not met.
 */
export function checkedInputs(refs: Keyed<DatasetRef>, context: StepContext) {
  const rowsFrom = (upstream: Upstream) => mapKeyed(refs, (ref) => upstream.rows(ref));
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

/** The checks that a read or a transform declares, as far as they are due in the step itself or `later`. */
export function checkSetsOf(
  context: StepContext,
  step: Step,
  results: Datasets,
  inputs: Datasets,
  when: 'now' | 'later',
): Map<string, CheckSet> {
  const sets = new Map<string, CheckSet>();
  if (step.kind !== 'read' && step.kind !== 'transform') return sets;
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
  if (step.kind === 'transform') return !step.materialize;
  return isMeasured(check) && consumersOf(step, steps).length > 0;
}

export function subjectOf(
  { run, series, records }: StepContext,
  step: Step,
  name: string,
): Omit<Subject, 'referenced'> {
  return {
    name,
    step: step.name,
    samples: step.samples,
    interval: run.interval ?? undefined,
    earlierCounts: (runs) =>
      records.rowCounts.before(series, countedAs({ step: step.name, on: name }), countedOver(run, Date.now()), runs),
  };
}

/** Another run sees the same rows again, unless a watermark picks them, or it has no interval and adds to a table. */
export function originOf({ run, series, steps, runId, workflowId }: StepContext, step: Step): RejectOrigin {
  const sources = sourcesOf<Step>(step, steps).map((name) => steps.get(name));
  const incremental = sources.some((source) => source?.kind === 'read' && (source.watermark ?? source.staging));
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
): Promise<CheckOutcome[]> {
  if (sets.length === 0) return [];
  return publishRejects(context, step, await runChecks(context.platform(), sets, originOf(context, step)));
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
