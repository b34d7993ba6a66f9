import { writeSync } from 'node:fs';
import { NativeConnection } from '@temporalio/worker';
import type { Logger } from 'pino';
import { TASK_QUEUE } from '../graph/run-plan';
import { DAY, HOUR } from '../graph/time/duration';
import type { Settings } from '../settings/settings';
import { isTemporalCloud, type TemporalSettings } from '../settings/temporal';
import type { Services } from '../state/services';
import { RunFiles } from '../state/run-files';
import { captureConsole } from '../steps/user-code/logs/console';
import { maskOf, secretsIn } from '../steps/user-code/logs/secrets';
import { Children } from '../steps/user-code/processes/children';
import type { ProjectCode } from '../steps/user-code/processes/protocol';
import { createLogger, installRuntime } from './logger';
import type { ListenAddress } from './serve';
import { watch } from './watch';
import { createWorker, type WorkerOptions } from './worker';

interface Options extends Services, Pick<WorkerOptions, 'taskQueue' | 'pipelines' | 'drainMs' | 'observers'> {
  readonly temporal: TemporalSettings;
  readonly project: ProjectCode;
  readonly log: { readonly level: Settings['logLevel']; readonly file: string | undefined; readonly days: number };
  /** Where to serve health and metrics. */
  readonly listen?: ListenAddress | undefined;
}

/** Makes this process a worker for as long as `work` takes. Steps that outlast the drain are handed back to Temporal. */
export async function runWorker<T>(
  { temporal, project, log, listen, ...options }: Options,
  work: () => Promise<T>,
): Promise<T> {
  const logger = createLogger(log.level, log.file);
  installRuntime(logger);
  const connection = await NativeConnection.connect(temporal.connection).catch((cause: unknown) => {
    throw new Error(`Temporal does not answer at ${temporal.connection.address}.`, { cause });
  });
  const mask = maskOf([...secretsIn(process.env), ...(options.secrets?.() ?? [])]);
  const children = new Children({ project, print: (text) => logger.info({ source: 'child' }, mask(text.trimEnd())) });
  const runFiles = new RunFiles();
  const expiry = setInterval(() => void expireLogs(options, log.days, logger), HOUR);
  const ended = new AbortController();
  const watching = options.taskQueue === TASK_QUEUE && watch(options.pipelines, options, logger, ended.signal);
  captureConsole();
  process.on('exit', refuseQuietExit);
  try {
    await expireLogs(options, log.days, logger);
    const metrics = listen && new (await import('./metrics.js')).RunMetrics(options.pipelines, options);
    const observers = [...(options.observers ?? []), ...(metrics ? [metrics] : [])];
    const worker = await createWorker({
      ...options,
      observers,
      children,
      runFiles,
      connection,
      namespace: temporal.namespace,
      isBilled: isTemporalCloud(temporal),
      logger,
    });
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
    process.off('exit', refuseQuietExit);
    clearInterval(expiry);
    ended.abort();
    await watching;
    await children.close();
    await runFiles.close();
    // A worker that never ran still holds the connection.
    await connection.close().catch(() => undefined);
  }
}

/** A task that has stayed in the worker can end it, which must not pass for success. */
function refuseQuietExit(status: number): void {
  if (status !== 0) return;
  // Not through the stream, which would take it for that task's output.
  writeSync(2, "Code in the worker's process has called process.exit(0) before the worker was done.\n");
  process.exitCode = 1;
}

async function expireLogs({ records }: Pick<Services, 'records'>, days: number, logger: Logger): Promise<void> {
  await records.logs.forgetBefore(Date.now() - days * DAY).catch((error: unknown) => {
    logger.warn({ err: error }, 'old logs were not removed');
  });
}
