import type { Client, WorkflowHandleWithFirstExecutionRunId } from '@temporalio/client';
import { requireRerunnable } from '../../client/control';
import { startRun } from '../../client/runs';
import { requireContained } from '../../dag/environment';
import { findPipeline, sampleRunOf } from '../../dag/pipeline';
import type { RunResult } from '../../graph/results';
import type { RerunInput, Run, RunInput } from '../../graph/run-input';
import { passesRowsOn, runName } from '../../graph/run-plan';
import type { Records } from '../../records/records';
import { keepPasswords } from '../../settings/passwords';
import { shellWord } from '../../sparkutils/errors';
import { environmentOf } from '../../sparkutils/tables/environment-name';
import { openRecords } from '../../workers/services';
import type { Context } from '../context';
import { announceTasks, inEnvironment } from '../environment';
import { followRun } from '../follow';
import { RunOutput } from '../log-lines';
import { parsePipelineFlags, type PipelineCommand, planRun } from '../pipeline-flags';
import { runReport } from '../run-report';
import { linkTo, withSomeWorker, withTemporal } from '../servers';
import { readsLittle } from '../small-run';
import { UsageError } from '../usage-error';

const RUN: PipelineCommand = {
  name: 'run',
  description: 'Run a pipeline once.',
  extend: (command) => command.option('--json', 'print the result as JSON'),
};

export async function run(context: Context, words: readonly string[]): Promise<void> {
  const { pipeline, input: given, passwords, command } = parsePipelineFlags(RUN, await context.pipelines(), words);
  // The worker may have other settings than this command, so the input says everything.
  const input = { ...given, database: context.settings.database };
  const planned = planRun(pipeline, input).run;
  requireContained(pipeline, planned);
  announceTasks(context, [[pipeline, planned]]);
  if (planned.interval && Date.parse(planned.interval.end) > Date.now()) {
    context.terminal.say('An interval that is not over yet runs, but is not recorded as done.');
  }
  keepPasswords(context.settings.home, passwords);
  const startsSpark = context.stack.status().spark === null;
  if (startsSpark && readsLittle([...pipeline.steps(planned).values()], context.settings)) {
    context.stack.expectLittleWork();
  }
  const ended = await withSomeWorker(
    context,
    { spark: pipeline.needsSpark(planned), uses: [pipeline] },
    (client, taskQueue, own) => execute(context, client, planned, input, taskQueue, own?.records),
  );
  await report(context, ended, command.opts().json === true);
  await context.stack.finishInstall();
}

export async function rerun(
  context: Context,
  id: string,
  { from, mark, json = false }: Omit<RerunInput, 'rerunOf'> & { json?: boolean },
): Promise<void> {
  const ended = await withTemporal(context, async (temporal) => {
    const earlier = await requireRerunnable(temporal, id);
    const asked = environmentOf(context.settings.database);
    if (asked !== undefined && asked !== earlier.env) {
      throw new UsageError(
        `${id} ran in ${earlier.env ?? 'production'}, and a rerun stays where its run was. Start a new run in ${asked}.`,
      );
    }
    const there = inEnvironment(context, 'rerun', earlier.env);
    const pipeline = findPipeline(await context.pipelines(), earlier.pipeline);
    if (pipeline.takes({})) announceTasks(there, [[pipeline, sampleRunOf(pipeline.schedule)]]);
    const spark = pipeline.mayNeedSpark();
    const named = { pipeline: earlier.pipeline, intervalName: earlier.interval };
    return withSomeWorker(there, { spark }, (client, taskQueue, own) =>
      execute(context, client, named, { rerunOf: id, from, mark }, taskQueue, own?.records),
    );
  });
  await report(context, ended, json);
}

interface Ended {
  readonly id: string;
  readonly result: RunResult;
  /** Of the steps that have failed. */
  readonly lastLines: readonly string[];
}

export async function execute(
  context: Context,
  client: Client,
  planned: Pick<Run, 'pipeline' | 'intervalName'>,
  input: RunInput | RerunInput,
  taskQueue: string,
  ofOwnWorker?: Records,
): Promise<Ended> {
  const { terminal } = context;
  terminal.signal.throwIfAborted();
  const handle = await startRun(client, planned, input, taskQueue);
  terminal.say(`Running ${runName(planned)} as ${linkTo(context, handle.workflowId)}`);
  // A run needs no records on this machine, so it goes on without its output if they cannot be read.
  const records = ofOwnWorker ?? (await openRecords(context.settings).catch(() => undefined));
  if (!records) terminal.say("The records cannot be opened, so the steps' output is not shown.");
  try {
    const { workflowId: id, firstExecutionRunId: runId } = handle as WorkflowHandleWithFirstExecutionRunId;
    const output = records && new RunOutput(records.logs, { workflowId: id, runId }, context);
    const result = await followRun(client, handle, terminal, output);
    return { id, result, lastLines: output?.lastLines(result) ?? [] };
  } finally {
    if (!ofOwnWorker) await records?.close();
  }
}

export async function report({ terminal }: Context, { id, result, lastLines }: Ended, json: boolean): Promise<void> {
  await terminal.print(json ? JSON.stringify({ id, ...result }, null, 2) : runReport(result));
  for (const { on, error } of result.alerts ?? []) if (error) terminal.say(`The ${on} alert was not sent: ${error}`);
  if (result.status === 'done') return;
  for (const lines of lastLines) terminal.say(`${lines}\n`);
  if (lastLines.length > 0) terminal.say(`The whole log: headrace logs ${shellWord(id)}`);
  const kept = result.steps.some(
    ({ kind, status }) => kind !== 'read' && !passesRowsOn(kind) && (status === 'done' || status === 'reused'),
  );
  throw new Error(
    `${result.error ?? `${runName(result)} was cancelled.`}${kept ? `\nTo go on from there: headrace rerun ${shellWord(id)}` : ''}`,
  );
}
