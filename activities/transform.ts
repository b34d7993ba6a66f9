import type { TransformStep } from '../dag/steps';
import { showField } from '../sparkutils/dataset/data-type';
import type { StepOutcome } from './messages';
import { fingerprintOf, type Rebuild } from './rebuild';

/** Builds the step's plans and has Spark analyse them. No rows move until a write needs them. */
export async function transform(step: TransformStep, rebuild: Rebuild): Promise<StepOutcome> {
  const results = step.apply(rebuild.inputsOf(step));
  const schemas = await Promise.all(
    [...results].map(
      async ([key, rows]) => [key || step.name, (await rows.schema()).map(showField).join(', ')] as const,
    ),
  );
  return { handoff: { step: step.name, fingerprint: fingerprintOf(results) }, schemas: Object.fromEntries(schemas) };
}
