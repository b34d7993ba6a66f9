import { NativeConnection } from '@temporalio/worker';
import type { Services } from '../activities/dependencies';
import type { Pipeline } from '../dag/pipeline';
import type { Settings } from '../settings/settings';
import type { TemporalSettings } from '../settings/temporal';
import { createLogger, installRuntime } from './logger';
import { createWorker } from './worker';

interface Options extends Services {
  readonly temporal: TemporalSettings;
  readonly taskQueue: string;
  readonly pipelines: readonly Pipeline[];
  readonly log: { readonly level: Settings['logLevel']; readonly file: string | undefined };
}

/** Makes this process a worker for as long as `work` takes. Steps that still run then are handed back to Temporal. */
export async function runWorker<T>({ temporal, log, ...options }: Options, work: () => Promise<T>): Promise<T> {
  const logger = createLogger(log.level, log.file);
  installRuntime(logger);
  const connection = await NativeConnection.connect(temporal.connection).catch((cause: unknown) => {
    throw new Error(`Temporal does not answer at ${temporal.connection.address}.`, { cause });
  });
  try {
    const worker = await createWorker({ ...options, connection, namespace: temporal.namespace, logger });
    // Whatever the level, because `headrace up` waits for this line.
    logger
      .child({}, { level: 'info' })
      .info({ taskQueue: options.taskQueue, pipelines: options.pipelines.map(({ name }) => name) }, 'worker ready');
    return await worker.runUntil(work);
  } finally {
    await connection.close();
  }
}
