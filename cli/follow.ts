import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@temporalio/client';
import { type Attempt, type Progress, resultOf, type RunHandle, watch } from '../client/runs';
import type { BackfillReport, RunResult } from '../graph/results';
import { seconds } from '../graph/figures';
import type { Terminal } from './terminal';
import { announceWaits } from './waits';

/** How long Ctrl-C waits for the run to confirm that it has stopped. */
const CANCEL_MS = 20_000;

const BAR_WIDTH = 30;

/** Shows a run's steps as they go, and returns its result. Ctrl-C cancels the run. */
export function followRun(client: Client, handle: RunHandle, terminal: Terminal): Promise<RunResult> {
  return follow(client, handle, terminal, ({ result, attempts }) => ({
    lines: result.steps.flatMap(({ name, status, ms }) =>
      ms === undefined ? [] : `${name}: ${status} in ${seconds(ms)}`,
    ),
    status: attempts.length > 0 ? `${seconds(result.ms)}  ${attempts.map(describe).join(', ')}` : undefined,
  }));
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
): Promise<Result> {
  const said = new Set<string>();
  const report = (progress: Progress<Result>) => {
    const { lines, status } = show(progress);
    for (const line of [...lines, ...progress.attempts.flatMap(setback)]) {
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
  void watch(client, handle, ended.signal, report);
  void announceWaits(client, handle.workflowId, terminal, ended.signal);
  try {
    const result = await Promise.race([resultOf(handle), cancelled()]);
    report({ result, attempts: [] });
    return result;
  } finally {
    ended.abort();
  }
}

function setback({ activity, attempt, lastError, waiting }: Attempt): string[] {
  if (lastError === undefined) return [];
  return [
    waiting
      ? `${activity === 'waiting' ? '' : `${activity}: `}${lastError}`
      : `${activity}: attempt ${attempt} after: ${lastError}`,
  ];
}

function describe({ activity, progress }: Attempt): string {
  return progress ? `${activity} (${progress.tasksDone} of ${progress.tasks} Spark tasks)` : activity;
}
