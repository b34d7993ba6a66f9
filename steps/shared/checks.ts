// Which checks a step must settle, and how they are woven into its plans.
import { consumersOf } from '../../dag/flow';
import { mapKeyed } from '../../dag/keyed';
import { checksOf, type Step } from '../../dag/step';
import type { CheckOutcome } from '../../graph/results';
import { type Run, sourcesOf } from '../../graph/run-plan';
import { type Span, spanOf } from '../../graph/time/interval';
import type { Check, CheckResult, Dataset } from '../../sparkutils';
import { type Audit, type Guarded, referencedAt, settle } from '../../sparkutils/quality/run-checks';
import { Inspection, isMeasured } from '../../sparkutils/quality/check-set';
import type { Origin } from '../../sparkutils/quality/quarantine';
import type { Subject } from '../../sparkutils/quality/rule';
import { addsToTable } from '../../sparkutils/tables/write-mode';
import { publish } from '../../state/publish';
import type { Datasets, Rebuild } from './upstream';
import { authorOf, type StepContext, tablesFor } from './context';
import { thisRun } from '../../activities/this-run';

/**
 * Builds rows from earlier steps' results, less what their checks quarantine, and lists the checks on the way.
 * A step that stores its result has settled those before it, so they are not met.
 */
export function guarded<T>(context: StepContext, build: (rebuild: Rebuild) => T) {
  // First as the user wrote them, which refuses code that has changed.
  build(context.rebuild);

  const byStep = new Map<Step, ReadonlyMap<string, Inspection>>();
  const given = build(
    context.rebuild.through((step, results, inputs) => {
      const own = inspect(context, step, results, inputs, 'later');
      byStep.set(step, own);
      return mapKeyed(results, (rows, key) => own.get(key)?.kept ?? rows);
    }),
  );
  const observing = (which: (inspection: Inspection) => boolean) =>
    build(
      context.rebuild.through((step, results) =>
        mapKeyed(results, (rows, key) => {
          const inspection = byStep.get(step)?.get(key);
          return inspection?.applyTo(rows, which(inspection)) ?? rows;
        }),
      ),
    );
  return { given, inspections: [...byStep.values()].flatMap((own) => [...own.values()]), observing };
}

export function guardedRows(context: StepContext, build: (rebuild: Rebuild) => Dataset<unknown>): Guarded {
  const { given: rows, ...rest } = guarded(context, build);
  return { rows, ...rest };
}

/** The checks that a read or a transform declares, as far as they are due in the step itself or `later`. */
export function inspect(
  context: StepContext,
  step: Step,
  results: Datasets,
  inputs: Datasets,
  when: 'now' | 'later',
): Map<string, Inspection> {
  const inspections = new Map<string, Inspection>();
  if (step.kind !== 'read' && step.kind !== 'transform') return inspections;
  const declared = checksOf(step, inputs);
  const platform = context.platform();

  for (const [key, checks] of declared) {
    const rows = results.get(key);
    if (!rows) continue;
    const table = step.kind === 'read' ? step.tables.get(key)?.table : undefined;
    const path = step.kind === 'read' ? (step.files.get(key) ?? step.staging?.folder)?.path : undefined;
    const name = table ? platform.qualify(table.name) : (path ?? `${key || 'the result'} of step ${step.name}`);
    const subject = {
      ...subjectOf(context, step, name),
      stored: table !== undefined,
      referenced: referencedAt(platform, context.rebuild.handoffOf(step)?.references ?? []),
    };
    const due = checks.filter((check) => (isDueLater(check, step, context) ? 'later' : 'now') === when);
    inspections.set(key, new Inspection(checks, rows, subject, due));
  }
  return inspections;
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

export const countedAs = ({ step, on }: Pick<CheckOutcome, 'step' | 'on'>) => JSON.stringify([step, on]);

export const countedOver = ({ interval }: Run, now: number): Span =>
  interval ? spanOf(interval) : { from: now, to: now };

/** Another run sees the same rows again, unless a watermark picks them, or it has no interval and adds to a table. */
export function originOf({ run, series, steps }: StepContext, step: Step): Origin {
  const sources = sourcesOf<Step>(step, steps).map((name) => steps.get(name));
  const incremental = sources.some((source) => source?.kind === 'read' && (source.watermark ?? source.staging));
  const adds = (step.kind === 'write' ? [step] : consumersOf(step, steps)).some(
    (each) => each.kind === 'write' && addsToTable(each.mode),
  );
  return {
    ...series,
    id: thisRun().runId,
    shownId: thisRun().workflowId,
    repeats: !incremental && (run.interval !== null || !adds),
  };
}

/** For a step that has no write for them to ride on. */
export async function settleNow(
  context: StepContext,
  step: Step,
  inspections: readonly Inspection[],
): Promise<CheckOutcome[]> {
  if (inspections.length === 0) return [];
  return publishRejects(context, step, await settle(context.platform(), inspections, originOf(context, step)));
}

export async function publishRejects(
  context: StepContext,
  step: Step,
  { checks, rejects }: Audit,
): Promise<CheckOutcome[]> {
  const author = { ...authorOf(step.name, context.series, context.run), span: undefined };
  for (const rows of rejects) await publish(rows, tablesFor(context), author);
  return outcomesOf(step, checks);
}

export function outcomesOf({ name }: Step, results: readonly CheckResult[]): CheckOutcome[] {
  return results.map((result) => ({ step: name, ...result }));
}
