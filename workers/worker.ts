import { dirname, join } from 'node:path';
import { type NativeConnection, Worker } from '@temporalio/worker';
import { createActivities } from '../activities/activities';
import type { Dependencies } from '../activities/dependencies';

export interface WorkerOptions extends Dependencies {
  readonly connection: NativeConnection;
  readonly namespace: string;
  readonly taskQueue: string;
  /** Once it is told to stop, how long its steps may go on before they are handed back. */
  readonly drainMs?: number | undefined;
}

/** Found through the package, so that it is the same file whether this runs as source or from dist/. */
const WORKFLOW_BUNDLE = join(dirname(require.resolve('headrace/package.json')), 'dist/workflow-bundle.js');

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
    workflowBundle: { codePath: WORKFLOW_BUNDLE },
    activities: createActivities(dependencies),
    // A cancellation reaches an activity only in reply to a heartbeat.
    maxHeartbeatThrottleInterval: '1 second',
    // Most of these are tasks that wait. Steps on Spark have a lower limit of their own.
    maxConcurrentActivityTaskExecutions: 250,
    maxCachedWorkflows: 100,
    shutdownGraceTime: drainMs,
  });
}
