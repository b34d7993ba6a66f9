import { mapKeyed } from '../../dag/keyed';
import { type TransformStep, usedBy } from '../../dag/step';
import type { CheckOutcome } from '../../graph/results';
import type { Handoff, Pin } from '../../graph/run-plan';
import type { Field } from '../../sparkutils';
import { showField } from '../../sparkutils/plan/data-type';
import { pinReferences, stageAudited } from '../../sparkutils/quality/run-checks';
import { codeChanged } from '../user-code/graph-cache';
import { withOpenFiles } from '../shared/files';
import type { StepOutcome } from '../../activities/messages';
import { versionsNamedIn } from './named-in-sql';
import { declaring, fingerprintOf } from '../shared/upstream';
import { scratchTable } from '../../state/scratch';
import { guardedRows, inspect, originOf, publishRejects, settleNow, subjectOf } from '../shared/checks';
import type { StepContext } from '../shared/context';
import { thisRun } from '../../activities/this-run';

/** Builds the step's plans and has Spark analyse them. Unless it is materialised, no rows move until a write needs them. */
export async function transform(step: TransformStep, context: StepContext): Promise<StepOutcome> {
  const inputs = context.rebuild.inputsOf(step);
  const results = step.apply(inputs);
  const fields = new Map(
    await Promise.all([...results].map(async ([key, rows]) => [key, await rows.schema()] as const)),
  );
  const shown = mapKeyed(fields, (columns) => columns.map(showField).join(', '));
  const schemas = Object.fromEntries([...shown].map(([key, text]) => [key || step.name, text]));

  const plans = [...results.values()].map(({ relation }) => relation.plan);
  const references = [
    ...(await pinReferences(context.platform(), [...step.checks(inputs).values()].flat())),
    ...(await versionsNamedIn(plans, context.platform())),
  ];
  const handoff = {
    step: step.name,
    fingerprint: fingerprintOf(results),
    ...(references.length > 0 && { references }),
  };
  return {
    handoff,
    schemas,
    ...(step.materialize &&
      (await withOpenFiles(context, usedBy(step), (opened) => materialize(step, fields, handoff, opened)))),
  };
}

/** Writes each result to a scratch table, and checks what is stored there. Later steps leave out what is quarantined. */
async function materialize(
  step: TransformStep,
  fields: ReadonlyMap<string, readonly Field[]>,
  lazy: Handoff,
  context: StepContext,
): Promise<StepOutcome> {
  const platform = context.platform();
  const scratch: [string, Pin][] = [];
  const checks: CheckOutcome[] = [];

  for (const [key, columns] of fields) {
    const table = scratchTable(thisRun().runId, columns);
    const source = guardedRows(context, (rebuild) => {
      const rows = step.apply(rebuild.inputsOf(step)).get(key);
      if (rows) return rows;
      throw codeChanged(step.name);
    });
    // The first write settles the checks of earlier steps for them all.
    const unsettled = scratch.length === 0 ? source : { ...source, inspections: [], observing: () => source.rows };
    const about = { subject: subjectOf(context, step, table.name), origin: originOf(context, step) };
    const audit = await stageAudited(platform, unsettled, { table, mode: 'replace', checks: [], ...about });
    checks.push(...(await publishRejects(context, step, audit)));
    const version = await platform.store.publish(platform.engine, audit.staged);
    scratch.push([key, { table: audit.staged.table, version }]);
  }

  const undeclared = mapKeyed(fields, (columns, key) =>
    columns.filter(({ name }) => !step.outlines.get(key)?.columns.includes(name)),
  );
  const handoff = { ...lazy, scratch: Object.fromEntries(scratch), ...declaring(undeclared) };
  const stored = { ...context, rebuild: context.rebuild.and(handoff) };
  const own = inspect(stored, step, stored.rebuild.resultsOf(step), stored.rebuild.inputsOf(step), 'now');
  return { handoff, checks: [...checks, ...(await settleNow(stored, step, [...own.values()]))] };
}
