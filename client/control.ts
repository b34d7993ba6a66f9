// What people do to a run or a backfill that exists, from the command line or the dashboard.
import type { Client } from '@temporalio/client';
import { ConflictError, InvalidRunError } from '../graph/errors';
import { PAUSE_SIGNAL, RESUME_SIGNAL } from '../graph/results';
import { findRun, type RunSummary } from './past-runs';

export async function requireOpen(client: Client, id: string): Promise<RunSummary> {
  const run = await findRun(client, id);
  if (run.status !== 'running') throw new ConflictError(`${id} has ended already: it is ${run.status}.`);
  return run;
}

export async function requireRerunnable(client: Client, id: string): Promise<RunSummary> {
  const run = await findRun(client, id);
  if (run.kind === 'backfill') {
    throw new InvalidRunError(`${id} is a backfill. To redo what failed in it, run it again with --only-failed.`);
  }
  if (run.status === 'running') throw new InvalidRunError(`${id} is still running.`);
  return run;
}

const CLOSING_MS = 10_000;

/** A run's result is on record before its alerts are sent and its workflow closes. This waits a little for that. */
export async function awaitClosing(client: Client, id: string): Promise<void> {
  const closed = () => client.workflow.getHandle(id).result();
  await client.withDeadline(Date.now() + CLOSING_MS, closed).catch(() => undefined);
}

/** Says what it has done. */
export async function cancelRun(client: Client, id: string): Promise<string> {
  await requireOpen(client, id);
  await client.workflow.getHandle(id).cancel();
  return `Cancelling ${id}. It ends once its running steps have stopped.`;
}

/** Says what it has done. */
export async function pauseBackfill(client: Client, id: string, action: 'pause' | 'resume'): Promise<string> {
  if ((await requireOpen(client, id)).kind !== 'backfill') {
    throw new InvalidRunError(`${id} is a single run. Only a backfill can be paused.`);
  }
  await client.workflow.getHandle(id).signal(action === 'pause' ? PAUSE_SIGNAL : RESUME_SIGNAL);
  return action === 'pause' ? `Paused ${id}. The runs that it has started go on.` : `Resumed ${id}.`;
}
