import { TASK_QUEUE } from '../../graph/run-plan';
import type { Context } from '../context';
import { withOwnWorker } from '../servers';

export async function worker(context: Context, { inStack = false }): Promise<void> {
  const options = { taskQueue: TASK_QUEUE, pipelines: await context.pipelines(), logToTerminal: true };
  const serve = () => withOwnWorker(context, options, () => context.terminal.stopped());
  const spark = options.pipelines.some((pipeline) => pipeline.mayNeedSpark());
  await (inStack ? serve() : context.stack.using(spark ? ['temporal', 'spark'] : ['temporal'], serve));
}
