import { ApplicationFailure, ApplicationFailureCategory } from '@temporalio/common';
import type { Failure } from '../steps/user-code/failure';

/** Tells Temporal whether to try again, and keeps stack traces out of what users read. */
export function toTemporalFailure(
  { type, message, retryable, details }: Failure,
  nextRetryDelay?: number,
): ApplicationFailure {
  const failure = ApplicationFailure.create({
    type,
    message,
    nonRetryable: !retryable,
    details: [...details],
    nextRetryDelay,
    category: type === 'NotYet' ? ApplicationFailureCategory.BENIGN : undefined,
  });
  failure.stack = '';
  return failure;
}
