import { types } from 'node:util';
import { ApplicationFailure } from '@temporalio/common';
import { CheckError, SparkError } from '../sparkutils';

/** Errors that come of a mistake in the input, the data or the code, and so would come again. */
const MISTAKES = [
  'DataError',
  'CheckError',
  'DefinitionError',
  'InvalidRunError',
  'TypeError',
  'RangeError',
  'ReferenceError',
];

/** Tells Temporal whether to try again, and keeps stack traces out of what users read. */
export function toFailure(error: unknown, { retry = true } = {}): ApplicationFailure {
  const { name, message } = types.isNativeError(error) ? error : new Error(String(error));
  const failure = ApplicationFailure.create({
    type: error instanceof SparkError ? (error.errorClass ?? name) : name,
    message,
    nonRetryable: !retry || (error instanceof SparkError ? !error.retryable : MISTAKES.includes(name)),
    details: error instanceof CheckError ? [error.checks] : [],
  });
  failure.stack = '';
  return failure;
}
