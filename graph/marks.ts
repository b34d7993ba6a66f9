// Taking a failed step as done. It computed nothing, so it hands on only what a person has given in its place.
import { faultInAuthor } from './decisions';
import { InvalidRunError } from './errors';
import type { StepResult } from './results';
import type { RerunInput } from './run-input';
import { MAX_RESULT_KB, type StepNode, type StepOutput } from './run-plan';

export type Marking = NonNullable<RerunInput['mark']>;

/** One that was cancelled counts if it had begun, and only then has a time. */
export function failedAmong(steps: readonly StepResult[]): string[] {
  return steps
    .filter(({ status, ms }) => status === 'failed' || (status === 'cancelled' && ms !== undefined))
    .map(({ name }) => name);
}

/** `ended` is what became of the earlier run's steps. */
export function outputsFor(marking: Marking, steps: readonly StepNode[], ended: readonly StepResult[]): StepOutput[] {
  const { by, reason, result } = marking;
  const fault = faultInAuthor(marking);
  if (fault !== undefined) throw new InvalidRunError(fault);
  if (result !== undefined && marking.steps.length > 1) {
    throw new InvalidRunError('A result can be given for only one step.');
  }
  if (JSON.stringify(result ?? null).length > MAX_RESULT_KB * 1024) {
    throw new InvalidRunError(`A result is limited to ${MAX_RESULT_KB} KB.`);
  }
  const failed = failedAmong(ended);

  return [...new Set(marking.steps)].map((name) => {
    const step = steps.find((each) => each.name === name);
    if (!step || !failed.includes(name)) {
      const others = failed.length > 0 ? `These have: ${failed.join(', ')}.` : 'No step of that run is known to have.';
      throw new InvalidRunError(
        failed.includes(name)
          ? `The pipeline no longer has a step "${name}". Rerun it without a mark.`
          : `Only a step that has failed can be marked, and "${name}" has not. ${others}`,
      );
    }
    const value = step.kind === 'branch' && typeof result === 'string' ? [result] : result;
    const problem = faultInMark(step, value, steps);
    if (problem !== undefined) throw new InvalidRunError(`Step "${name}" cannot be marked as done: ${problem}`);
    return { step: name, value, decision: { action: 'marked', by, reason } };
  });
}

/** Why the run cannot go on with this value in place of the step's own result, if it cannot. */
export function faultInMark(step: StepNode, value: unknown, steps: readonly StepNode[]): string | undefined {
  const { name, kind, choices = [] } = step;
  const user = steps.find(({ uses }) => uses.includes(name));
  switch (kind) {
    case 'read':
    case 'transform':
    case 'extract':
    case 'changes':
      return 'it has no rows to hand on. Put its data or its code right, and rerun.';
    case 'approval':
      return 'it is an approval. Rerun, and approve it.';
    case 'write':
      if (user) {
        return `it published no rows, and "${user.name}" takes them. Put its data or its code right, and rerun.`;
      }
      return value === undefined ? undefined : 'a write takes no result.';
    case 'branch':
      if (Array.isArray(value) && value.every((choice) => choices.includes(choice as string))) return undefined;
      return `it must choose among ${choices.join(', ')}. Give the choice as JSON, such as --result '${JSON.stringify(choices[0])}'.`;
    default:
      if (user && value === undefined) return `"${user.name}" takes its result. Give that as JSON, with --result.`;
      if (kind === 'fan-out' && value !== undefined && !Array.isArray(value)) return "a fan-out's result is a list.";
      return undefined;
  }
}
