import { mapKeyed } from '../dag/keyed';
import type { TransformStep } from '../dag/steps';
import type { CheckOutcome } from '../graph/results';
import type { Handoff, Pin } from '../graph/run-plan';
import type { Field } from '../sparkutils';
import { showField } from '../sparkutils/dataset/data-type';
import { pinReferences, stageAudited } from '../sparkutils/quality/audit';
import type { StepOutcome } from './messages';
import { fingerprintOf, Rebuild } from './rebuild';
import { scratchTable } from './scratch';
import { guardedRows, originOf, publishRejects, subjectOf } from './step-checks';
import type { StepContext } from './step-context';
import { thisRun } from './this-run';

/** Builds the step's plans and has Spark analyse them. Unless it is materialised, no rows move until a write needs them. */
export async function transform(step: TransformStep, context: StepContext): Promise<StepOutcome> {
  const inputs = context.rebuild.inputsOf(step);
  const results = step.apply(inputs);
  const fields = new Map(
    await Promise.all([...results].map(async ([key, rows]) => [key, await rows.schema()] as const)),
  );
  const shown = mapKeyed(fields, (columns) => columns.map(showField).join(', '));
  const schemas = Object.fromEntries([...shown].map(([key, text]) => [key || step.name, text]));

  const references = await pinReferences(context.platform(), [...step.checks(inputs).values()].flat());
  const handoff = {
    step: step.name,
    fingerprint: fingerprintOf(results),
    ...(references.length > 0 && { references }),
  };
  return { handoff, schemas, ...(step.materialize && (await materialize(step, fields, handoff, context))) };
}

/** Writes each result to a scratch table, just as a later write would compute it. */
async function materialize(
  step: TransformStep,
  fields: ReadonlyMap<string, readonly Field[]>,
  lazy: Handoff,
  shared: StepContext,
): Promise<StepOutcome> {
  const context = { ...shared, rebuild: new Rebuild(shared.platform, [...shared.rebuild.handoffs, lazy]) };
  const platform = context.platform();
  const scratch: [string, Pin][] = [];
  const checks: CheckOutcome[] = [];

  for (const [key, columns] of fields) {
    const table = scratchTable(thisRun().runId, columns);
    const source = guardedRows(context, (rebuild) => rebuild.rows({ step, key }));
    // The first result's write settles the checks of them all.
    const audit = await stageAudited(
      platform,
      scratch.length === 0 ? source : { ...source, inspections: [], observing: () => source.rows },
      {
        table,
        mode: 'replace',
        checks: [],
        subject: subjectOf(context, step, table.name),
        origin: originOf(context, step),
      },
    );
    checks.push(...(await publishRejects(context, step, audit)));
    scratch.push([
      key,
      { table: audit.staged.table, version: await platform.store.publish(platform.engine, audit.staged) },
    ]);
  }
  return { handoff: { ...lazy, scratch: Object.fromEntries(scratch) }, checks };
}
