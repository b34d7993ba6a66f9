import { findRun } from '../../client/past-runs';
import { batchAsText, type LogBatch, type LogFilter } from '../../records/logs';
import type { Records } from '../../records/records';
import { quoteAll, shellWord } from '../../sparkutils/errors';
import { anySignal } from '../../sparkutils/signals';
import { openRecords } from '../../workers/services';
import type { Context } from '../context';
import { followLogs } from '../log-lines';
import { withTemporal } from '../servers';
import { withoutControls } from '../terminal';
import { inMemory, UsageError } from '../usage-error';
import { warnOfNoWorker } from '../waits';

export interface LogsFlags {
  readonly attempt?: string;
  readonly follow?: boolean;
  readonly json?: boolean;
}

export async function logs(
  context: Context,
  id: string,
  step: string | undefined,
  { attempt, follow = false, json = false }: LogsFlags,
): Promise<void> {
  const { settings, terminal } = context;
  if (settings.sparkMode === 'local') throw inMemory('logs');
  if (attempt !== undefined && !/^[1-9]\d{0,8}$/.test(attempt)) {
    throw new UsageError('--attempt takes a whole number from 1.');
  }
  const records = await openRecords(settings);
  try {
    const known = await records.runs.newestWithId(id);
    const steps = known?.result?.steps.map(({ name }) => name);
    const filter = {
      workflowId: id,
      ...named(step, steps),
      attempt: attempt === undefined ? undefined : Number(attempt),
    };
    let count = 0;
    const show = async (batches: AsyncIterable<LogBatch>) => {
      for await (const batch of batches) {
        await terminal.print(json ? asJson(batch) : withoutControls(batchAsText(batch)));
        count++;
      }
    };
    if (known && (known.result || !follow)) await show(records.logs.read({ ...filter, runId: known.runId }));
    else await whileOpen(context, records, filter, follow, show);
    if (count === 0) terminal.say(`There are no such lines. Logs are kept for ${settings.logDays} days.`);
  } finally {
    await records.close();
  }
}

/** Only Temporal knows of a run that no worker has begun, and of the end of one that is terminated. */
function whileOpen(
  context: Context,
  records: Records,
  filter: Omit<LogFilter, 'runId'>,
  follow: boolean,
  show: (batches: AsyncIterable<LogBatch>) => Promise<void>,
): Promise<void> {
  return withTemporal(context, async (client) => {
    const { kind, pipeline } = await findRun(client, filter.workflowId);
    if (kind === 'backfill') {
      throw new UsageError(
        `${filter.workflowId} is a backfill. Each of its runs has logs. List them: headrace runs ${shellWord(pipeline)}`,
      );
    }
    const handle = client.workflow.getHandle(filter.workflowId);
    const { runId } = await handle.describe();
    if (!follow) return show(records.logs.read({ ...filter, runId }));

    const ended = new AbortController();
    const until = anySignal(ended.signal, context.terminal.signal);
    const end = () => ended.abort();
    const looks = [
      client.withAbortSignal(until, () => handle.result()).then(end, end),
      warnOfNoWorker(client, handle, context.terminal, until),
    ];
    try {
      await show(followLogs(records.logs, { ...filter, runId }, until));
    } finally {
      end();
      await Promise.all(looks);
    }
  });
}

/** The steps are known once the run has ended. */
function named(given: string | undefined, steps: readonly string[] | undefined): Pick<LogFilter, 'step' | 'item'> {
  if (given === undefined || steps?.includes(given)) return { step: given };
  const [, step = given, item] = /^(.+)\[(\d{1,4})\]$/.exec(given) ?? [];
  if (steps && !steps.includes(step) && !step.startsWith('alert: ')) {
    throw new UsageError(`That run has no step ${JSON.stringify(step)}. It has ${quoteAll(steps.slice(0, 30))}.`);
  }
  return { step, item: item === undefined ? undefined : Number(item) };
}

function asJson({ step, item, attempt, lines }: LogBatch): string {
  const each = lines.map(({ ms, source, text, fields }) => ({
    time: new Date(ms),
    ...{ step, item, attempt, source, text },
    fields: fields && (JSON.parse(fields) as unknown),
  }));
  return each.map((line) => JSON.stringify(line)).join('\n');
}
