import { types } from 'node:util';
import { ApplicationFailure, ApplicationFailureCategory } from '@temporalio/common';
import { CheckError, SparkError } from '../sparkutils';

/** What is waited for has not come. Temporal's retry is the timer for the next look, so no worker is held meanwhile. */
export class NotYet extends Error {
  override readonly name = 'NotYet';
}

/** A failure that trying again cannot mend. */
export class FinalError extends Error {
  override readonly name = 'FinalError';
}

/** Errors that come of a mistake in the input, the data or the code, and so would come again. */
const MISTAKES = ['DataError', 'CheckError', 'DefinitionError', 'InvalidRunError', 'FinalError'];

/** In a transform these are bugs. In a task they may pass: `fetch` reports a lost connection as a TypeError. */
const BUGS = ['TypeError', 'RangeError', 'ReferenceError'];
const USER_CODE = ['task', 'sense', 'alert'];

const MAX_MESSAGE = 4000;

/** Tells Temporal whether to try again, and keeps stack traces out of what users read. */
export function toFailure(error: unknown, action: string): ApplicationFailure {
  const { name, message } = types.isNativeError(error) ? error : new Error(String(error));
  const final = MISTAKES.includes(name) || (BUGS.includes(name) && !USER_CODE.includes(action));
  const failure = ApplicationFailure.create({
    type: error instanceof SparkError ? (error.errorClass ?? name) : name,
    message: message.length > MAX_MESSAGE ? `${message.slice(0, MAX_MESSAGE)}…` : message,
    nonRetryable: error instanceof SparkError ? !error.retryable : final,
    details: error instanceof CheckError ? [error.checks] : [],
    category: error instanceof NotYet ? ApplicationFailureCategory.BENIGN : undefined,
  });
  failure.stack = '';
  return failure;
}
