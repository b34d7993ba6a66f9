import { setTimeout as sleep } from 'node:timers/promises';
import type { NativeConnection, Worker } from '@temporalio/worker';
import { Hono } from 'hono';
import type { Records } from '../records/records';
import type { RunMetrics } from './metrics';

interface Parts {
  readonly worker: Worker;
  readonly connection: NativeConnection;
  readonly records: Records;
  readonly metrics: RunMetrics;
}

const TIMEOUT_MS = 3000;

/** A worker's `/health` and `/metrics`. Spark is no part of its health: a step waits for Spark, and a restart would not help. */
export function monitor({ worker, connection, records, metrics }: Parts) {
  const answers = (call: Promise<unknown>) =>
    Promise.race([call.then(() => 'up'), sleep(TIMEOUT_MS, 'down', { ref: false })]).catch(() => 'down');

  return new Hono()
    .get('/health', async (c) => {
      const [temporal, database] = await Promise.all([
        answers(connection.workflowService.getSystemInfo({})),
        answers(records.ping()),
      ]);
      const isSound = temporal === 'up' && database === 'up';
      const status = worker.getState() !== 'RUNNING' ? 'draining' : isSound ? 'ok' : 'failing';
      return c.json({ status, temporal, records: database }, status === 'ok' ? 200 : 503);
    })
    .get('/metrics', async (c) => {
      const text = await metrics.asText(worker.getStatus().numInFlightActivities);
      return c.text(text, 200, { 'Content-Type': metrics.contentType });
    });
}
