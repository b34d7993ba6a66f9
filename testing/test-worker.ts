import { randomUUID } from 'node:crypto';
import type { Client } from '@temporalio/client';
import type { Dependencies } from '../activities/activities';
import { temporalEnvironment } from './connections';

/** Runs `work` while a real worker serves a task queue of its own, in the Temporal test environment. */
export async function withTestWorker<T>(
  dependencies: Pick<Dependencies, 'pipelines' | 'platform'> & Partial<Dependencies>,
  work: (client: Client, taskQueue: string) => Promise<T>,
): Promise<T> {
  const { client, nativeConnection: connection } = await temporalEnvironment();
  const [{ createWorker }, { silentLogger }, { Records }] = await Promise.all([
    import('../workers/worker.js'),
    import('../workers/logger.js'),
    import('../records/records.js'),
  ]);
  const records = await Records.open(':memory:');
  const taskQueue = `test-${randomUUID()}`;
  try {
    const worker = await createWorker({
      connection,
      namespace: 'default',
      taskQueue,
      records,
      logger: silentLogger(),
      ...dependencies,
    });
    return await worker.runUntil(() => work(client, taskQueue));
  } finally {
    await records.close();
  }
}
