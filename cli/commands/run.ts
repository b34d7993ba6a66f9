import type { Client } from '@temporalio/client';
import { withClient } from '../../client/connect';
import { hasWorker, startRun } from '../../client/runs';
import type { RunResult } from '../../graph/results';
import type { RunInput } from '../../graph/run-input';
import { type Run, runName, TASK_QUEUE } from '../../graph/run-plan';
import type { Context } from '../context';
import { followRun } from '../follow-run';
import { endRunsOfKilledCommands, ownTaskQueue, withOwnWorker } from '../own-worker';
import { parsePipelineFlags, type PipelineCommand, planRun } from '../pipeline-flags';
import { runReport } from '../run-report';

const RUN: PipelineCommand = {
  name: 'run',
  description: 'Run a pipeline once.',
  extend: (command) => command.option('--json', 'print the result as JSON'),
};

export async function run(context: Context, words: readonly string[]): Promise<void> {
  const { settings, stack, terminal } = context;
  const { pipeline, input: given, command } = parsePipelineFlags(RUN, await context.pipelines(), words);
  // The worker may have other settings than this command, so the input says everything.
  const input = { ...given, database: settings.database };
  const planned = planRun(pipeline, input).run;

  const result = await stack.using(['temporal', 'spark'], () =>
    withClient(stack.temporal(), async (client) => {
      await endRunsOfKilledCommands(context, client);
      const shared = settings.temporalRemote
        ? await hasWorker(client, TASK_QUEUE)
        : stack.status().pids.worker !== null;
      if (shared) return execute(context, client, planned, input, TASK_QUEUE);
      const taskQueue = ownTaskQueue();
      return withOwnWorker(context, { taskQueue, pipelines: [pipeline] }, () =>
        execute(context, client, planned, input, taskQueue),
      );
    }),
  );
  await terminal.print(command.opts().json ? JSON.stringify(result, null, 2) : runReport(result));
  requireDone(result);
}

export async function execute(
  { terminal, stack }: Context,
  client: Client,
  planned: Run,
  input: RunInput,
  taskQueue: string,
): Promise<RunResult> {
  terminal.signal.throwIfAborted();
  const handle = await startRun(client, planned, input, taskQueue);
  const { temporalUi, pids } = stack.status();
  const link =
    temporalUi !== null && pids.worker !== null
      ? `: ${temporalUi}/namespaces/default/workflows/${handle.workflowId}`
      : '';
  terminal.say(`Running ${runName(planned)}${link}`);
  return followRun(client, handle, terminal);
}

export function requireDone(result: RunResult): void {
  if (result.status !== 'done') throw new Error(result.error ?? `${runName(result)} was cancelled.`);
}
