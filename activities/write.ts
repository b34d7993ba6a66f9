import type { WriteStep } from '../dag/steps';
import { stageAudited } from '../sparkutils/quality/audit';
import type { StageOutcome } from './messages';
import { guardedRows, originOf, outcomesOf, subjectOf } from './step-checks';
import { type StepContext, tablesFor } from './step-context';
import { forgetIfDropped } from './table-records';

/** Runs the whole plan as one query into a staged write, and settles every check that the write must wait for. */
export async function stage(step: WriteStep, context: StepContext): Promise<StageOutcome> {
  const platform = context.platform();
  const name = platform.qualify(step.table.name);
  await forgetIfDropped(name, tablesFor(context));

  const { table, mode, checks } = step;
  const audit = await stageAudited(
    platform,
    guardedRows(context, (rebuild) => rebuild.rows(step.input)),
    { table, mode, checks, subject: subjectOf(context, step, name), origin: originOf(context, step) },
  );
  const increments = context.rebuild.handoffs.flatMap((handoff) => handoff.increments ?? []);
  return {
    staged: { ...audit.staged, rejects: audit.rejects, increments, variant: context.series.variant },
    checks: outcomesOf(step, audit.checks),
  };
}
