import { condition, defineUpdate, setHandler, upsertMemo } from '@temporalio/workflow';
import {
  type Answer,
  ANSWER_UPDATE,
  type Approval,
  describeDecision,
  faultInAuthor,
  OPEN_APPROVALS,
  type OpenApproval,
} from '../graph/decisions';
import type { StepOutcome } from '../graph/results';
import type { StepNode } from '../graph/run-plan';
import { showDuration } from '../graph/time/duration';
import { failure } from './failures';

/** One run's steps that wait for a person. An answer is an update, so whoever gives it learns whether it was the first. */
export class Approvals {
  private readonly open = new Map<string, OpenApproval>();
  private readonly answers = new Map<string, Answer>();

  constructor() {
    const answer = (given: Answer) => {
      this.open.delete(given.step);
      this.answers.set(given.step, given);
      // The update's result stays in the history, where a rerun finds it.
      return given.approved ? outcomeOf(given) : {};
    };
    setHandler(defineUpdate<StepOutcome, [Answer]>(ANSWER_UPDATE), answer, {
      validator: (given: Answer) => this.requireOpen(given),
    });
  }

  async waitFor({ name, question = '', timeoutMs, answer: given }: StepNode): Promise<StepOutcome> {
    if (!given) {
      this.open.set(name, { step: name, question });
      this.publish();
      try {
        await condition(() => this.answers.has(name), timeoutMs);
      } finally {
        this.open.delete(name);
        this.publish();
      }
    }
    const answer = given ?? this.answers.get(name);
    if (!answer) throw failure(`nobody approved it within ${showDuration(timeoutMs)}.`, 'ApprovalTimeout');
    if (!answer.approved) throw failure(describeDecision({ ...answer, action: 'rejected' }), 'Rejected');
    return outcomeOf(answer);
  }

  private requireOpen(given: Partial<Answer> | undefined): void {
    if (typeof given?.step !== 'string' || typeof given.approved !== 'boolean') {
      throw failure('An answer has "step", "approved", "by" and perhaps "reason".', 'InvalidAnswer');
    }
    const earlier = this.answers.get(given.step);
    const fault = earlier
      ? `Step "${given.step}" was already ${describeDecision({ ...earlier, action: earlier.approved ? 'approved' : 'rejected' })}`
      : this.open.has(given.step)
        ? faultInAuthor(given)
        : `Step "${given.step}" is not waiting for approval.`;
    if (fault !== undefined) throw failure(fault, 'InvalidAnswer');
  }

  /** In the memo, which can be read with no worker. */
  private publish(): void {
    upsertMemo({ [OPEN_APPROVALS]: [...this.open.values()] });
  }
}

function outcomeOf({ step, by, reason }: Answer): StepOutcome {
  const value: Approval = { by, reason, at: new Date().toISOString() };
  return { handoff: { step, value, decision: { action: 'approved', by, reason } } };
}
