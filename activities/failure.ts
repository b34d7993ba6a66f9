import { ApplicationFailure, ApplicationFailureCategory } from '@temporalio/common';
import type { Failure } from '../steps/user-code/failure';

/** Tells Temporal whether to try again, and keeps stack traces out of what users read. */
export function toTemporalFailure({ type, message, retryable, details }: Failure): ApplicationFailure {
  const failure = ApplicationFailure.create({
    type,
    message,
    nonRetryable: !retryable,
    details: [...details],
    category: type === 'NotYet' ? ApplicationFailureCategory.BENIGN : undefined,
  });
  failure.stack = '';
  return failure;
}
