import { Option } from 'commander';
import { startBackfill } from '../../client/runs';
import { PipelineGraph } from '../../dag/dependencies';
import { sampleRunOf } from '../../dag/pipeline';
import { type BackfillInput, readBackfillInput } from '../../graph/backfill';
import type { BackfillReport } from '../../graph/results';
import { keepPasswords } from '../../settings/passwords';
import { inWords } from '../../sparkutils/errors';
import { environmentOf } from '../../sparkutils/tables/environment-name';
import { candidatesOf } from '../../state/backfill';
import { dryRunOf } from '../../state/backfill-page';
import { scopeOf } from '../../state/downstream';
import { withServices } from '../../workers/services';
import type { Context } from '../context';
import { announceTasks } from '../environment';
import { count } from '../flags';
import { followBackfill } from '../follow';
import { parsePipelineFlags, type PipelineCommand } from '../pipeline-flags';
import { linkTo, withSomeWorker } from '../servers';
import { withoutControls } from '../terminal';
import { UsageError } from '../usage-error';

const BACKFILL: PipelineCommand = {
  name: 'backfill',
  description: 'Run a pipeline for each interval of a range.',
  extend: (command) =>
    command
      .option('--start <day>', "the first interval; by default the schedule's start")
      .option('--end <day>', 'the last interval; by default the last that has closed')
      .option('--concurrency <n>', 'how many runs at once (default: 4)', count)
      .option('--only-missing', 'only intervals that no run has finished, or whose rows are gone')
      .option('--only-failed', 'only intervals whose last run failed')
      .option('--only-stale', 'only intervals whose input or code has changed since')
      .option('--reverse', 'the newest first')
      .option('--batch <n>', 'up to so many intervals in each run (default: as many as are safe)', count)
      .option('--single-run', 'one run for each unbroken stretch')
      .option('--dry-run', 'print the intervals that would run')
      .option('--detach', 'start it and return; it needs "headrace up"')
      .option('--json', 'print the report as JSON'),
  yielding: [new Option('--downstream', 'then all that depends on it, on the intervals that it reaches')],
};

export async function backfill(context: Context, words: readonly string[]): Promise<void> {
  const { settings, stack, terminal } = context;
  const all = await context.pipelines();
  const { pipeline, input: given, passwords, command } = parsePipelineFlags(BACKFILL, all, words);
  const { concurrency, onlyMissing, onlyFailed, onlyStale, reverse, batch, singleRun, dryRun, detach, json } =
    command.opts<BackfillInput & { detach?: boolean; json?: boolean }>();
  const { start, end, params, conf } = given;
  const downstream =
    command.opts().downstream === true && !pipeline.parameters.some(({ flag }) => flag === '--downstream');
  const input = {
    pipeline: pipeline.name,
    start,
    end,
    params,
    conf,
    database: settings.database,
    concurrency,
    onlyMissing,
    onlyFailed,
    onlyStale,
    reverse,
    batch,
    singleRun,
    downstream,
  };

  const options = readBackfillInput(input);
  const candidates = candidatesOf(pipeline, options);
  const later = downstream
    ? new PipelineGraph(all, settings.database).downstreamOf([pipeline, ...pipeline.children])
    : [];
  const samples = [
    ...candidates.slice(0, 1).map((span) => [pipeline, scopeOf({ pipeline, params }, span)] as const),
    ...later.map((each) => [each, sampleRunOf(each.schedule)] as const),
  ];
  const spark = later.length > 0 || samples.some(([each, run]) => each.needsSpark(run));

  if (dryRun) {
    const asksTables = spark && [onlyStale, onlyMissing, downstream && onlyFailed].includes(true);
    const { intervals, leftOut } = await stack.using(asksTables ? ['spark'] : [], () =>
      withServices(settings, stack, (services) => dryRunOf(options, all, services, terminal.signal)),
    );
    for (const reason of leftOut) terminal.say(reason);
    if (intervals.length > 0) await terminal.print(intervals.join('\n'));
    return;
  }
  const worker = stack.workerCode();
  if (detach && environmentOf(settings.database) !== undefined && worker !== context.code) {
    throw new UsageError(
      'With --detach, another worker would run its own code in the environment. Leave that flag out.',
    );
  }
  announceTasks(context, samples);
  if (detach && worker !== context.code && (worker !== undefined || !settings.temporalRemote)) {
    throw new UsageError('--detach needs a worker that stays, with this code. Start one: headrace up --detach');
  }

  keepPasswords(context.settings.home, passwords);
  const report = await withSomeWorker(context, { spark, shared: detach }, async (client, taskQueue) => {
    terminal.signal.throwIfAborted();
    const handle = await startBackfill(client, input, taskQueue);
    terminal.say(`Backfilling ${pipeline.name} as ${linkTo(context, handle.workflowId)}`);
    return detach ? handle.workflowId : followBackfill(client, handle, terminal);
  });
  if (typeof report === 'string') return terminal.print(report);

  for (const { interval, name, on, message } of report.warnings ?? []) {
    terminal.say(`${interval} warned  ${name} on ${on}: ${message}`);
  }
  for (const reason of report.leftOut ?? []) terminal.say(reason);
  await terminal.print(json ? JSON.stringify(report, null, 2) : describe(report));
  if (report.status === 'failed') throw new Error('To run just those again, repeat the command with --only-failed.');
  if (report.status !== 'done') {
    throw new Error('The backfill was cancelled. To go on, repeat the command with --only-missing.');
  }
}

function describe({ pipeline: own, total, done, failed, failures, downstream = [] }: BackfillReport): string {
  const pipeline = inWords([...new Set([own, ...downstream.map((each) => each.pipeline)])]);
  if (total === 0) return `${pipeline}: no interval needs to run.`;
  const counts = `${pipeline}: ${done} of ${total} ${total === 1 ? 'interval' : 'intervals'} done${failed > 0 ? `, ${failed} failed` : ''}.`;
  return withoutControls(
    [counts, ...failures.map(({ name, id, error }) => `\n${name} (${id})\n  ${error.replaceAll('\n', '\n  ')}`)].join(
      '\n',
    ),
  );
}
