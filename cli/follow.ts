import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@temporalio/client';
import type { OpenAttempt, Progress } from '../client/progress';
import { resultOf, type RunHandle, watch } from '../client/runs';
import { seconds } from '../graph/figures';
import type { BackfillReport, RunResult } from '../graph/results';
import type { RunOutput } from './log-lines';
import type { Terminal } from './terminal';
import { announceWaits, warnOfNoWorker } from './waits';

/** How long Ctrl-C waits for the run to confirm that it has stopped. */
const CANCEL_MS = 20_000;

const BAR_WIDTH = 30;

/** Shows a run's steps as they go, and returns its result. Ctrl-C cancels the run. */
export function followRun(
  client: Client,
  handle: RunHandle,
  terminal: Terminal,
  output?: RunOutput,
): Promise<RunResult> {
  const show = ({ result, attempts }: Progress<RunResult>) => ({
    lines: result.steps.flatMap(({ name, status, ms }) =>
      ms === undefined ? [] : `${name}: ${status} in ${seconds(ms)}`,
    ),
    status: attempts.length > 0 ? `${seconds(result.ms)}  ${attempts.map(describe).join(', ')}` : undefined,
  });
  return follow(client, handle, terminal, show, output);
}

/** The same for a backfill, with a bar. */
export function followBackfill(
  client: Client,
  handle: RunHandle<BackfillReport>,
  terminal: Terminal,
): Promise<BackfillReport> {
  return follow(client, handle, terminal, ({ result: { total, done, failed, running, failures, status } }) => {
    const filled = Math.floor((BAR_WIDTH * (done + failed)) / Math.max(total, 1));
    const notes = [
      failed > 0 && `${failed} failed`,
      status === 'paused' && 'paused',
      running.length > 0 && `running ${running.join(', ')}`,
    ];
    return {
      lines: failures.map(({ name }) => `${name}: failed`),
      status: [
        `${'█'.repeat(filled).padEnd(BAR_WIDTH, '░')} ${done + failed} of ${total}`,
        ...notes.filter(Boolean),
      ].join('; '),
    };
  });
}

/** `show` gives the lines to say, each of them once, and the status to show meanwhile. */
async function follow<Result>(
  client: Client,
  handle: RunHandle<Result>,
  terminal: Terminal,
  show: (progress: Progress<Result>) => { lines: readonly string[]; status: string | undefined },
  output?: RunOutput,
): Promise<Result> {
  const said = new Set<string>();
  const report = async (progress: Progress<Result>) => {
    // First, so that what a step has printed stands above its end.
    await output?.showNew().catch(() => undefined);
    const { lines, status } = show(progress);
    for (const line of [...lines, ...progress.attempts.flatMap(describeRetry)]) {
      if (!said.has(line)) terminal.say(`  ${line}`);
      said.add(line);
    }
    if (status !== undefined) terminal.update(status);
  };
  const cancelled = async (): Promise<never> => {
    await terminal.stopped();
    void handle.cancel().catch(() => undefined);
    await sleep(CANCEL_MS);
    throw new Error('The run did not confirm that it has stopped.');
  };

  const ended = new AbortController();
  let reported = Promise.resolve();
  const inTurn = (progress: Progress<Result>) => (reported = reported.then(() => report(progress)));
  const looks = [
    watch(client, handle, ended.signal, (progress) => void inTurn(progress)),
    warnOfNoWorker(client, handle, terminal, ended.signal),
    announceWaits(client, handle.workflowId, terminal, ended.signal),
  ];
  try {
    const result = await Promise.race([resultOf(handle), cancelled()]);
    ended.abort();
    await inTurn({ result, attempts: [] });
    return result;
  } finally {
    ended.abort();
    // So that none of them says anything after the result.
    await Promise.all(looks);
  }
}

function describeRetry({ activity, attempt, lastError, waiting }: OpenAttempt): string[] {
  if (lastError === undefined) return [];
  return [
    waiting
      ? `${activity === 'waiting' ? '' : `${activity}: `}${lastError}`
      : `${activity}: attempt ${attempt} after: ${lastError}`,
  ];
}

function describe({ activity, progress }: OpenAttempt): string {
  return progress ? `${activity} (${progress.tasksDone} of ${progress.tasks} Spark tasks)` : activity;
}
