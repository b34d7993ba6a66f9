import { dirname } from 'node:path';
import { inspect, types } from 'node:util';
import { CheckError, SparkError } from '../../sparkutils';

/** What was thrown, as plain data that can leave its process. */
export interface Failure {
  readonly type: string;
  readonly message: string;
  readonly retryable: boolean;
  readonly details: readonly unknown[];
  /** With its stack and its causes, for the log. */
  readonly trace: string | undefined;
  readonly ofSpark?: Pick<SparkError, 'errorClass' | 'sqlState' | 'javaClass'> & { readonly cause: string };
}

/** A failure that has been described already, perhaps by another process. */
export class TaskError extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

/** Errors that come of a mistake in the input, the data or the code, and so would come again. */
const MISTAKES = ['DataError', 'CheckError', 'DefinitionError', 'InvalidRunError', 'FinalError'];

/** In a transform these are bugs. In a task they may pass: `fetch` reports a lost connection as a TypeError. */
const BUGS = ['TypeError', 'RangeError', 'ReferenceError'];

const MAX_MESSAGE = 4000;

export function describeFailure(error: unknown, { ofTask }: { readonly ofTask: boolean }): Failure {
  if (error instanceof TaskError) return error.failure;
  if (!types.isNativeError(error) && !(error instanceof Error)) {
    return ended('Error', `it threw ${shortened(inspect(error, { breakLength: Infinity }))}, which is not an Error.`)
      .failure;
  }
  const { name, message } = error;
  const final = MISTAKES.includes(name) || (BUGS.includes(name) && !ofTask);
  return {
    type: error instanceof SparkError ? (error.errorClass ?? name) : name,
    message: shortened(message || name),
    retryable: error instanceof SparkError ? error.retryable : !final,
    details: error instanceof CheckError ? [error.checks] : [],
    trace: MISTAKES.includes(name) ? undefined : traceOf(error),
    ofSpark: error instanceof SparkError ? detailsOf(error) : undefined,
  };
}

const detailsOf = ({ errorClass, sqlState, javaClass, cause }: SparkError) => ({
  errorClass,
  sqlState,
  javaClass,
  cause: String(cause),
});

/** An error of Spark's becomes one again, since whoever has opened a task's files goes by what it says. */
export function errorOf(failure: Failure): Error {
  const { message, retryable, ofSpark } = failure;
  return ofSpark ? new SparkError(message, { ...ofSpark, retryable }) : new TaskError(failure);
}

/** Its other properties are left out: an HTTP client's errors hold the request, with its credentials. */
function traceOf(error: Error, depth = 0): string {
  const lines = shortened(error.stack ?? String(error)).split('\n');
  const own = lines.filter(
    (line) => !/^\s+at /.test(line) || !(line.includes(dirname(__dirname)) || /[( ]node:/.test(line)),
  );
  const cause = types.isNativeError(error.cause) && depth < 5 ? [`Caused by ${traceOf(error.cause, depth + 1)}`] : [];
  return [...own, ...cause].join('\n');
}

/** An attempt has ended with no error of its own to show, and may be tried again. */
export function ended(type: string, message: string, trace?: string): TaskError {
  return new TaskError({ type, message, retryable: true, details: [], trace });
}

/** Node would fire a timer of over 24 days at once. */
export const afterTimeout = (ms: number, then: () => void) => setTimeout(then, Math.min(ms, 2 ** 31 - 1));

export const timedOut = () => ended('Timeout', 'it ran past its time-out.');

export const outOfMemory = (limitMb: number) =>
  ended('OutOfMemory', `it ran out of memory: its limit is ${limitMb} MB. The step's option "memory" sets that.`);

const shortened = (text: string) => (text.length > MAX_MESSAGE ? `${text.slice(0, MAX_MESSAGE)}…` : text);
