import type { Client } from '@temporalio/client';
import { requireTemporal, withClient } from '../client/connect';
import { pageOfRun } from '../client/past-runs';
import { countOpenRuns, endAbandonedRuns, hasWorker } from '../client/task-queues';
import type { Pipeline } from '../dag/pipeline';
import { OWN_QUEUES, TASK_QUEUE } from '../graph/run-plan';
import { environmentOf } from '../sparkutils/tables/environment-name';
import { identify, isAlive } from '../stack/process';
import { logFile } from '../stack/service';
import type { Services } from '../state/services';
import type { ListenAddress } from '../workers/serve';
import { withServices } from '../workers/services';
import type { Context } from './context';
import { requireOutsideSpark } from './outside-spark';

/**
 * A task queue for this command alone. A command that brings a worker for one run must not have it take up
 * whatever else is waiting on the shared queue, only to drop it a moment later.
 */
export function ownTaskQueue(): string {
  const { pid, started } = identify(process.pid);
  return `${OWN_QUEUES}${pid}:${started}`;
}

/** No worker will come for the run of a command that was killed. Left open, it would show as running for ever. */
async function endRunsOfKilledCommands({ settings }: Context, client: Client): Promise<void> {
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
  readonly drainMs?: number;
  readonly listen?: ListenAddress | undefined;
}

/** Runs `work` while a worker runs in this process. The servers must be running. */
export async function withOwnWorker<T>(
  { settings, stack, verbose, sources, whole }: Context,
  { logToTerminal = verbose, ...options }: OwnWorker,
  work: (services: Services) => Promise<T>,
): Promise<T> {
  if (!whole) throw new Error('The worker has stopped just now. Give the command again.');
  const { runWorker } = await import('../workers/run-worker.js');
  const file = logToTerminal ? undefined : logFile(settings.home, 'commands');
  const log = { level: settings.logLevel, file, days: settings.logDays };
  const project = { entry: require.resolve('./child'), folder: process.cwd(), sources };
  return withServices(settings, stack, async (services) => {
    const observers = settings.openLineage
      ? [new (await import('../workers/open-lineage.js')).OpenLineage(settings.openLineage, services.platform)]
      : [];
    return runWorker({ ...services, ...options, temporal: stack.temporal(), project, log, observers }, () =>
      work(services),
    );
  });
}

/** Runs `work` with a client of Temporal, which is started for it if need be. */
export async function withTemporal<T>(
  context: Context,
  work: (client: Client) => Promise<T>,
  { spark = false } = {},
): Promise<T> {
  const { settings, stack } = context;
  if (settings.temporalRemote) await requireTemporal(settings.temporalRemote);
  return stack.using(spark ? ['temporal', 'spark'] : ['temporal'], () =>
    withClient(stack.temporal(), async (client) => {
      await endRunsOfKilledCommands(context, client);
      return work(client);
    }),
  );
}

/** The same, with a task queue that a worker serves: the shared one if it has a worker, else this command's own. */
export function withSomeWorker<T>(
  context: Context,
  { spark, shared = false, uses }: { spark: boolean; shared?: boolean | undefined; uses?: readonly Pipeline[] },
  work: (client: Client, taskQueue: string, ofOwnWorker?: Services) => Promise<T>,
): Promise<T> {
  const { settings, pipelines } = context;
  const withWorker = async (client: Client) => {
    // An environment is for trying the code in this folder, which no other worker need have.
    const bringsOwn = environmentOf(settings.database) !== undefined && !shared;
    if (!bringsOwn && (await canShareWorker(context, client, shared))) return work(client, TASK_QUEUE);
    if (spark) await requireOutsideSpark(context, uses ?? (await pipelines()));
    const taskQueue = ownTaskQueue();
    return withOwnWorker(context, { taskQueue, pipelines: await pipelines() }, (services) =>
      work(client, taskQueue, services),
    );
  };
  return withTemporal(context, withWorker, { spark });
}

async function canShareWorker(
  { settings, stack, terminal, code }: Context,
  client: Client,
  must: boolean,
): Promise<boolean> {
  const running = stack.workerCode();
  if (running !== undefined && running !== code) {
    terminal.say(
      'The running worker has older code, so this command brings its own. To restart it: headrace up --detach',
    );
    return false;
  }
  if (must || running !== undefined || (settings.temporalRemote && (await hasWorker(client, TASK_QUEUE)))) return true;
  if ((await countOpenRuns(client, TASK_QUEUE)) > 0) {
    terminal.say(
      'Earlier runs are still open and have no worker. If this one waits for them, start one: headrace up --detach',
    );
  }
  return false;
}

/** A run's id, with its page in the Web UI if that will still be there afterwards. */
export function linkTo({ settings, stack }: Context, id: string): string {
  const { temporalUi, pids } = stack.status();
  const lasts = pids.worker !== null || settings.temporalRemote;
  return temporalUi !== null && lasts ? `${id}: ${pageOfRun(temporalUi, stack.temporal().namespace, id)}` : id;
}
