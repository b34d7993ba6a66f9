import { NativeConnection } from '@temporalio/worker';
import type { Services } from '../activities/dependencies';
import type { Settings } from '../settings/settings';
import type { TemporalSettings } from '../settings/temporal';
import { createLogger, installRuntime } from './logger';
import type { ListenAddress } from './serve';
import { createWorker, type WorkerOptions } from './worker';

interface Options extends Services, Pick<WorkerOptions, 'taskQueue' | 'pipelines' | 'drainMs' | 'observers'> {
  readonly temporal: TemporalSettings;
  readonly log: { readonly level: Settings['logLevel']; readonly file: string | undefined };
  /** Where to serve health and metrics. */
  readonly listen?: ListenAddress | undefined;
}

/** Makes this process a worker for as long as `work` takes. Steps that outlast the drain are handed back to Temporal. */
export async function runWorker<T>({ temporal, log, listen, ...options }: Options, work: () => Promise<T>): Promise<T> {
  const logger = createLogger(log.level, log.file);
  installRuntime(logger);
  const connection = await NativeConnection.connect(temporal.connection).catch((cause: unknown) => {
    throw new Error(`Temporal does not answer at ${temporal.connection.address}.`, { cause });
  });
  try {
    const metrics = listen && new (await import('./metrics.js')).RunMetrics(options.database);
    const observers = [...(options.observers ?? []), ...(metrics ? [metrics] : [])];
    const worker = await createWorker({ ...options, observers, connection, namespace: temporal.namespace, logger });
    const ready = (monitor?: string) => {
      const about = { taskQueue: options.taskQueue, pipelines: options.pipelines.map(({ name }) => name), monitor };
      // Whatever the level, because `headrace up` waits for this line.
      logger.child({}, { level: 'info' }).info(about, 'worker ready');
      return work();
    };
    if (!listen || !metrics) return await worker.runUntil(ready);

    const [{ monitor }, { serving }] = await Promise.all([import('./monitor.js'), import('./serve.js')]);
    // The server outlasts the drain, so that it can report it.
    const app = monitor({ worker, connection, records: options.records, metrics });
    return await serving(app, listen, (url) => worker.runUntil(() => ready(url)));
  } finally {
    // A worker that never ran still holds the connection.
    await connection.close().catch(() => undefined);
  }
}
