import { join } from 'node:path';
import { type NativeConnection, Worker } from '@temporalio/worker';
import { createActivities } from '../activities/activities';
import type { Dependencies } from '../activities/dependencies';
import { PACKAGE_ROOT } from '../package-root';

export interface WorkerOptions extends Dependencies {
  readonly connection: NativeConnection;
  readonly namespace: string;
  readonly taskQueue: string;
  /** Once it is told to stop, how long its steps may go on before they are handed back. */
  readonly drainMs?: number | undefined;
}

export function createWorker({
  connection,
  namespace,
  taskQueue,
  drainMs = 0,
  ...dependencies
}: WorkerOptions): Promise<Worker> {
  return Worker.create({
    connection,
    namespace,
    taskQueue,
    workflowBundle: { codePath: join(PACKAGE_ROOT, 'dist/workflow-bundle.js') },
    activities: createActivities(dependencies),
    // A cancellation reaches an activity only in reply to a heartbeat.
    maxHeartbeatThrottleInterval: dependencies.isBilled ? '10 seconds' : '1 second',
    // Most of these are tasks that wait. Steps on Spark have a lower limit of their own.
    maxConcurrentActivityTaskExecutions: 250,
    maxCachedWorkflows: 100,
    shutdownGraceTime: drainMs,
  });
}
