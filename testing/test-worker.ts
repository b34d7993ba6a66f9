import { randomUUID } from 'node:crypto';
import type { Client } from '@temporalio/client';
import type { Dependencies } from '../activities/dependencies';
import type { SparkPlatform } from '../sparkutils';
import { temporalEnvironment, testRecords } from './connections';

interface TestWorker extends Pick<Dependencies, 'pipelines'>, Partial<Pick<Dependencies, 'records' | 'logger'>> {
  readonly platform: SparkPlatform;
  readonly taskQueue?: string;
}

/** Runs `work` while a real worker serves a task queue of its own, in the Temporal test environment. */
export async function withTestWorker<T>(
  { platform, taskQueue = `test-${randomUUID()}`, ...dependencies }: TestWorker,
  work: (client: Client, taskQueue: string) => Promise<T>,
): Promise<T> {
  const { client, nativeConnection: connection } = await temporalEnvironment();
  const [{ createWorker }, { silentLogger }, { RunFiles }] = await Promise.all([
    import('../workers/worker.js'),
    import('../workers/logger.js'),
    import('../state/run-files.js'),
  ]);
  const records = dependencies.records ?? (await testRecords(platform));
  const runFiles = new RunFiles();
  const worker = await createWorker({
    connection,
    namespace: 'default',
    taskQueue,
    records,
    runFiles,
    platform: () => platform.withEnvironments(records.environments),
    database: platform.database,
    logger: silentLogger(),
    ...dependencies,
  });
  return worker.runUntil(() => work(client, taskQueue)).finally(() => runFiles.close());
}
