import type { Client } from '@temporalio/client';
import { endAbandonedRuns } from '../client/runs';
import type { Pipeline } from '../dag/pipeline';
import { identify, isAlive } from '../stack/process';
import { logFile } from '../stack/service';
import { type Services, withServices } from '../workers/services';
import type { Context } from './context';

const OWN_QUEUES = 'headrace-command:';

/**
 * A task queue for this command alone. A command that brings a worker for one run must not have it take up
 * whatever else is waiting on the shared queue, only to drop it a moment later.
 */
export function ownTaskQueue(): string {
  const { pid, started } = identify(process.pid);
  return `${OWN_QUEUES}${pid}:${started}`;
}

/** No worker will come for the run of a command that was killed. Left open, it would show as running for ever. */
export async function endRunsOfKilledCommands({ settings }: Context, client: Client): Promise<void> {
  // On an outside Temporal, the command may be alive on another machine.
  if (settings.temporalRemote) return;
  await endAbandonedRuns(client, OWN_QUEUES, (queue) => {
    const [, pid, ...started] = queue.split(':');
    return !isAlive({ pid: Number(pid), started: started.join(':') });
  });
}

interface OwnWorker {
  readonly taskQueue: string;
  readonly pipelines: readonly Pipeline[];
  /** Whether the log is the command's output, and not a file beside it. */
  readonly logToTerminal?: boolean;
}

/** Runs `work` while a worker runs in this process. The servers must be running. */
export async function withOwnWorker<T>(
  { settings, stack, verbose }: Context,
  { taskQueue, pipelines, logToTerminal = verbose }: OwnWorker,
  work: (services: Services) => Promise<T>,
): Promise<T> {
  const { runWorker } = await import('../workers/run-worker.js');
  const log = { level: settings.logLevel, file: logToTerminal ? undefined : logFile(settings.home, 'commands') };
  return withServices(settings, stack.sparkAddress(), (services) =>
    runWorker({ ...services, temporal: stack.temporal(), taskQueue, pipelines, log }, () => work(services)),
  );
}
