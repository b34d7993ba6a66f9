// A program that `up` leaves beside the worker, to start it again when it dies. It writes to the worker's log.
// It loads none of the project's code, so that nothing which ends the worker can end it too.
import { setTimeout as sleep } from 'node:timers/promises';
import { readSettings } from '../settings/settings';
import { isAlive } from './process';
import { Stack } from './stack';
import { workerService } from './worker';

const LOOK_MS = 500;
const [FIRST_DELAY_MS, LONGEST_DELAY_MS] = [1000, 60_000];
/** A worker that has lived this long was not dying over and over. */
const STEADY_MS = 60_000;

function log(level: 'warn' | 'error', msg: string): void {
  // The worker may have died in the middle of a line.
  process.stdout.write(`\n${JSON.stringify({ level, time: new Date(), msg })}\n`);
}

async function supervise(signal: AbortSignal): Promise<void> {
  const settings = readSettings({ env: process.env, cwd: process.cwd() });
  const stack = new Stack(settings, { say: () => undefined, update: () => undefined, signal });
  let delayMs = FIRST_DELAY_MS;
  let hasFailed = false;

  for (let worker = await stack.supervisedWorker(); worker; worker = await stack.supervisedWorker()) {
    const since = Date.now();
    while (isAlive(worker)) await sleep(LOOK_MS, undefined, { signal });
    if (Date.now() - since > STEADY_MS) delayMs = FIRST_DELAY_MS;
    const what = hasFailed ? 'The worker did not start' : `The worker (pid ${worker.pid}) has died`;
    log('warn', `${what}. Starting it again in ${delayMs / 1000} s.`);
    await sleep(delayMs, undefined, { signal });
    delayMs = Math.min(2 * delayMs, LONGEST_DELAY_MS);

    if (stack.status().temporal === null) {
      return log('error', 'Temporal has stopped too. To start both again: headrace up --detach');
    }
    // Why a start has failed is in the log already, in the worker's own words.
    hasFailed = await stack.restartWorker(workerService(settings)).then(
      () => false,
      () => true,
    );
    signal.throwIfAborted();
  }
}

const stopping = new AbortController();
process.on('SIGTERM', () => stopping.abort());
supervise(stopping.signal).catch((error: unknown) => {
  if (!stopping.signal.aborted) log('error', `Nothing restarts the worker any more: ${(error as Error).message}`);
});
