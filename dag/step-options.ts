import { DEFAULT_RETRY, type Retry } from '../graph/run-plan';
import { DefinitionError } from './definition-error';

/** Options for one step or, on a pipeline, for all of its steps. */
export interface StepOptions {
  /** For failures that may pass, such as a lost connection. A mistake or a failed check is never tried again. */
  readonly retry?: Partial<Retry>;
  /** Spark options that can be set for a session. */
  readonly spark?: Readonly<Record<string, string | number | boolean>>;
}

export function resolveOptions(step: string, pipeline: StepOptions, own: StepOptions) {
  const retry = { ...DEFAULT_RETRY, ...pipeline.retry, ...own.retry };
  const { attempts, delaySeconds, maxDelaySeconds } = retry;
  if (
    !Number.isInteger(attempts) ||
    attempts < 1 ||
    attempts > 10_000 ||
    !(delaySeconds >= 0.001 && maxDelaySeconds < 1e9)
  ) {
    throw new DefinitionError(`The retry of step "${step}" needs 1 to 10,000 attempts, and delays above zero.`);
  }
  const spark = Object.entries({ ...pipeline.spark, ...own.spark }).map(
    ([key, value]) => [key, String(value)] as const,
  );
  return {
    retry: { ...retry, maxDelaySeconds: Math.max(delaySeconds, maxDelaySeconds) },
    spark: Object.fromEntries(spark),
  };
}
