import { setMaxListeners } from 'node:events';
import type { Records } from '../records/records';
import type { SparkPlatform } from '../sparkutils';

/** A task that is deaf to interrupts could keep Spark from confirming for ever. */
const STOP_MS = 15_000;

/** Stops what one activity's attempts, or all of a run's, may have left running on Spark, and waits until it has ended. */
export async function stopOrphanedQueries(
  { platform, records }: { readonly platform: () => SparkPlatform; readonly records: Records },
  runId: string,
  activityId?: string,
): Promise<void> {
  const operations = await records.operations.of(runId, activityId);
  if (operations.length === 0) return;
  const limit = AbortSignal.timeout(STOP_MS);
  setMaxListeners(0, limit);
  await Promise.all(operations.map((operation) => platform().engine.stop(operation, limit))).catch((cause: unknown) => {
    throw limit.aborted
      ? new Error("Spark has not confirmed that an earlier attempt's query has stopped.", { cause })
      : cause;
  });
  await records.operations.forget(runId, operations);
}
