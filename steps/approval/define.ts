import type { Duration } from '../../graph/time/duration';
import { DefinitionError } from '../../dag/definition-error';
import type { Draft } from '../../dag/step-list';
import type { StepOptions } from '../../dag/step-options';
import type { Step } from '../../dag/step';

export interface ApprovalOptions extends Pick<StepOptions, 'after' | 'when' | 'warnAfter'> {
  /** Shown to whoever is to answer. */
  readonly question?: string;
  /** When to give up, and fail. */
  readonly timeout?: Duration;
}

const MAX_QUESTION = 500;

export function addApproval({ list }: Draft, name: string, options: ApprovalOptions): Step {
  const { after, when, warnAfter, question = '', timeout = '1 day' } = options;
  if (typeof question !== 'string' || question.length > MAX_QUESTION) {
    throw new DefinitionError(`The question of step "${name}" must be text of up to ${MAX_QUESTION} characters.`);
  }
  return list.add({ ...list.basics(name, [], { after, when, warnAfter, timeout }), kind: 'approval', question });
}
