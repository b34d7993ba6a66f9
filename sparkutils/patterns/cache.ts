import { randomBytes } from 'node:crypto';
import type { Dataset } from '../dataset/dataset';

/**
 * Keeps rows in Spark's cache while `work` uses them several times, and releases them however it ends.
 *
 * @example await withCached(enriched, async (rows) => [await rows.count(), await rows.limit(5).collect()])
 */
export async function withCached<R, T>(rows: Dataset<R>, work: (cached: Dataset<R>) => Promise<T>): Promise<T> {
  const { engine, relation } = rows;
  const name = `cached_${randomBytes(12).toString('hex')}`;
  let result: T;
  try {
    result = await work(rows.derive({ ...relation, plan: await engine.cache(name, relation.plan) }));
  } catch (error) {
    // If Spark is gone, its cache is too, and the first error is the one to tell.
    await engine.uncache(name).catch(() => undefined);
    throw error;
  }
  await engine.uncache(name);
  return result;
}
