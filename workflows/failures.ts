import {
  ActivityFailure,
  ApplicationFailure,
  ChildWorkflowFailure,
  rootCause,
  TimeoutFailure,
} from '@temporalio/workflow';

/** Why an activity or a child failed, in the words of whatever it was that failed. */
export function reasonOf(error: unknown): string {
  const cause = error instanceof ActivityFailure || error instanceof ChildWorkflowFailure ? error.cause : error;
  if (!(cause instanceof TimeoutFailure)) return rootCause(cause) ?? String(cause);
  return cause.timeoutType === 'HEARTBEAT' ? 'its worker stopped answering.' : 'it ran past its time-out.';
}

/** A failure of the workflow itself. Its message stands alone, with no stack trace under it. */
export function failure(message: string, type: string, ...details: unknown[]): ApplicationFailure {
  return Object.assign(ApplicationFailure.nonRetryable(message, type, ...details), { stack: '' });
}

/** The last error that an activity itself raised, also if it then ran out of time. */
export function lastRaised(error: unknown): ApplicationFailure | undefined {
  if (error instanceof ApplicationFailure) return error;
  return error instanceof Error ? lastRaised(error.cause) : undefined;
}

/** Planning has failed. A client tells by the type whether the input was to blame. */
export function refusal(error: unknown): ApplicationFailure {
  return failure(reasonOf(error), lastRaised(error)?.type === 'InvalidRunError' ? 'InvalidRun' : 'PlanFailed');
}
