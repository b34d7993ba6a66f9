// Steps' own queues, as Temporal's task queues.
import { TASK_QUEUE } from './run-plan';

export const isQueueName = (name: string) => /^[\w-]{1,100}$/.test(name);

/** What `headrace worker --queue` polls. */
export const taskQueueOf = (queue: string) => `${TASK_QUEUE}:${queue}`;

/** The other way round. The task queue of a run has no such name. */
export function queueIn(taskQueue: string): string | undefined {
  const prefix = taskQueueOf('');
  return taskQueue.startsWith(prefix) ? taskQueue.slice(prefix.length) : undefined;
}
