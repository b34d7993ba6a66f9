import { type Keyed, mapKeyed } from '../../dag/keyed';
import { rowInputsOf, type Step } from '../../dag/step';
import type { StepOutcome } from '../../graph/results';
import { checkedInputs, runChecksNow } from './checks';
import type { StepContext } from './context';
import { withOpenFiles } from './files';

/**
 * For a step that gives a value: opens the files behind its inputs, runs the checks on them, and hands them to `work`.
 * Each is a dataset or an earlier step's value; or undefined, if that step has not made it.
 */
export function withInputs(
  step: Step,
  given: StepContext,
  work: (inputs: Keyed<unknown>, context: StepContext) => Promise<StepOutcome>,
): Promise<StepOutcome> {
  return withOpenFiles(given, step, async (context) => {
    const { upstream } = context;
    const made = new Map([...rowInputsOf(step)].filter(([, ref]) => upstream.outputOf(ref.step)));
    const { kept, checkSets } = checkedInputs(made, context);
    const checks = await runChecksNow(context, step, checkSets);
    const inputs = mapKeyed(step.inputs, (ref, key) => kept.get(key) ?? upstream.outputOf(ref.step)?.value);
    return { ...(await work(inputs, context)), ...(checks.length > 0 && { checks }) };
  });
}
