import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@temporalio/client';
import { type Attempt, resultOf, type RunHandle, watchRun } from '../client/runs';
import type { RunResult, StepResult } from '../graph/results';
import { seconds } from './run-report';
import type { Terminal } from './terminal';

/** How long Ctrl-C waits for the run to confirm that it has stopped. */
const CANCEL_MS = 15_000;

/** Shows a run's steps as they go, and returns its result. Ctrl-C cancels the run. */
export async function followRun(client: Client, handle: RunHandle, terminal: Terminal): Promise<RunResult> {
  const said = new Set<string>();
  const sayOnce = (line: string) => {
    if (!said.has(line)) terminal.say(line);
    said.add(line);
  };
  const sayEnded = (steps: readonly StepResult[]) => {
    for (const { name, status, ms } of steps) if (ms !== undefined) sayOnce(`  ${name}: ${status} in ${seconds(ms)}`);
  };

  const ended = new AbortController();
  void watchRun(client, handle, ended.signal, ({ result, attempts }) => {
    sayEnded(result.steps);
    for (const { activity, attempt, lastError } of attempts)
      if (lastError) sayOnce(`  ${activity}: attempt ${attempt} after: ${lastError}`);
    if (attempts.length > 0) terminal.update(`${seconds(result.ms)}  ${attempts.map(describe).join(', ')}`);
  });

  const cancelled = async (): Promise<never> => {
    await terminal.stopped();
    void handle.cancel().catch(() => undefined);
    await sleep(CANCEL_MS);
    throw new Error('The run did not confirm that it has stopped.');
  };
  try {
    const result = await Promise.race([resultOf(handle), cancelled()]);
    sayEnded(result.steps);
    return result;
  } finally {
    ended.abort();
  }
}

function describe({ activity, progress }: Attempt): string {
  return progress ? `${activity} (${progress.tasksDone} of ${progress.tasks} Spark tasks)` : activity;
}
