// Backfills in every write mode, with faults striking and a reader watching.
import { setTimeout as sleep } from 'node:timers/promises';
import { SparkError, table, writeDatasetToTable } from 'headrace';
import { startBackfill, startRun } from '../../../client/runs';
import { TASK_QUEUE } from '../../../graph/run-plan';
import { type Fault, FAULTS } from './faults';
import { badRows, DAYS, type Mode, newRows, oldRows, partsOf, type Row, spell } from './model';
import { source } from './modes.config';
import type { ProxiedStack, ProxiedWorker } from './proxied-stack';

export interface Round {
  /** All that went wrong, in words. */
  readonly violations: string[];
  /** The rows of each table at the end. */
  readonly result: Record<string, string>;
  readonly struck: Fault[];
  readonly looks: number;
}

let rounds = 0;

/** One backfill in each mode, into a new database, beside `maintain`. It takes faults from the list until it is over. */
export async function playRound(
  stack: ProxiedStack,
  workers: ProxiedWorker[],
  modes: readonly Mode[],
  faults: Fault[],
): Promise<Round> {
  const database = `round_${++rounds}`;
  const platform = stack.platform.with({ database });
  const seed = (into: typeof source, rows: Row[]) =>
    writeDatasetToTable(platform, platform.createDataset(source.columns, rows), into, { mode: 'append' });
  await seed(source, [...DAYS.flatMap(newRows), ...DAYS.flatMap(badRows)]);
  for (const mode of modes) {
    await seed(
      mode === 'interval' ? source.named(mode) : table(mode, { columns: source.columns }),
      DAYS.flatMap(oldRows),
    );
  }

  const violations = new Set<string>();
  const reached = new Map<string, number>();
  const everything = modes
    .map((mode) => `SELECT '${mode}' AS mode, * FROM ${database}.\`${mode}\``)
    .join(' UNION ALL ');
  const look = async () => {
    const rows = (await platform.engine.sql(everything)) as (Row & { mode: Mode })[];
    const parts = modes.flatMap((mode) =>
      partsOf(
        mode,
        rows.filter((row) => row.mode === mode),
      ),
    );
    for (const { name, state, states } of parts) {
      const step = states.indexOf(state, reached.get(name));
      if (step >= 0) reached.set(name, step);
      else violations.add(`${name} ${states.includes(state) ? 'went back' : 'was neither old nor new'}: ${state}`);
    }
    return parts;
  };

  const over = new AbortController();
  const range = { start: DAYS[0], end: DAYS.at(-1), database };
  const handles = await Promise.all(
    modes.map((pipeline) => {
      const concurrency = pipeline === 'replace' || pipeline === 'watermark' ? 1 : 2;
      return startBackfill(stack.client, { pipeline, ...range, concurrency }, TASK_QUEUE);
    }),
  );
  const upkeep = await startRun(
    stack.client,
    { pipeline: 'maintain', intervalName: null },
    { date: DAYS[0], database },
    TASK_QUEUE,
  );
  const [looks, struck] = await Promise.all([
    watch(look, violations, over.signal),
    strike(stack, workers, faults, over.signal),
    Promise.all([...handles, upkeep].map((handle) => awaitEnd(handle, violations))).then(() => over.abort()),
  ]);

  const parts = await look();
  for (const { name, state, states } of parts) if (state !== states.at(-1)) violations.add(`${name} ended as ${state}`);
  const rejects = await platform.engine.sql(`SELECT pipeline, record FROM ${database}.headrace_quarantine`);
  const quarantine = spell(rejects.map(({ pipeline, record }) => ({ ...JSON.parse(String(record)), value: pipeline })));
  const result = { ...Object.fromEntries(parts.map(({ name, state }) => [name, state])), quarantine };
  return { violations: [...violations], result, struck, looks };
}

async function watch(look: () => Promise<unknown>, violations: Set<string>, over: AbortSignal): Promise<number> {
  let looks = 0;
  for (; !over.aborted; await sleep(250)) {
    await look().then(
      () => looks++,
      (error: unknown) => {
        // The reader's own Spark is the one that is killed.
        const lostSpark =
          error instanceof SparkError &&
          /UNREACHABLE|SILENT|OUTCOME_UNKNOWN|INVALID_HANDLE|^$/.test(error.errorClass ?? error.javaClass ?? '');
        if (!lostSpark) violations.add(`The reader failed: ${String(error)}`);
      },
    );
  }
  return looks;
}

async function strike(
  stack: ProxiedStack,
  workers: ProxiedWorker[],
  faults: Fault[],
  over: AbortSignal,
): Promise<Fault[]> {
  const struck: Fault[] = [];
  const recoveries = new Map<ProxiedWorker, Promise<unknown>>();
  for (let fault = faults[0]; fault && !over.aborted; fault = faults[0]) {
    if (recoveries.size === workers.length) await Promise.race(recoveries.values());
    const well = workers.filter((worker) => !recoveries.has(worker));
    const chance = await awaitMoment(fault, well, over).catch(() => undefined);
    if (!chance) continue;

    struck.push(faults.shift()!);
    const recovery = FAULTS[fault.kind](stack, chance.worker, chance.release);
    // While one worker is away, the other can be struck. While a server is, nothing happens that could be.
    if (/kill (Spark|Temporal)/.test(fault.kind)) await recovery;
    else {
      recoveries.set(
        chance.worker,
        recovery.finally(() => recoveries.delete(chance.worker)),
      );
    }
  }
  await Promise.all(recoveries.values());
  return struck;
}

/** It gives up after a while, since a worker that has recovered meanwhile may be the one to commit next. */
async function awaitMoment({ moment, luck }: Fault, workers: ProxiedWorker[], over: AbortSignal) {
  if (moment === 'anywhere') {
    await sleep(1000 + luck * 3000, null, { signal: over });
    return { worker: workers[Math.floor(luck * 1000) % workers.length]!, release: () => undefined };
  }
  const found = new AbortController();
  const giveUp = () => found.abort();
  const timer = setTimeout(giveUp, 3000);
  try {
    return await Promise.any(
      workers.map(async (worker) => {
        const release = await worker.holdCommit(moment, found.signal);
        if (found.signal.aborted) return (release(), Promise.reject(new Error('Another came first.')));
        giveUp();
        return { worker, release };
      }),
    );
  } finally {
    clearTimeout(timer);
  }
}

/** By asking again and again, since the server may be killed under a long poll. */
export async function awaitEnd(handle, violations: Set<string>): Promise<void> {
  for (; ; await sleep(500)) {
    const status = (await handle.describe().catch(() => undefined))?.status.name ?? 'RUNNING';
    if (status === 'COMPLETED') return;
    if (status === 'RUNNING') continue;
    const failure = await handle.result().catch((error: Error) => error.cause);
    return void violations.add(
      `${handle.workflowId} is ${status}: ${failure} ${JSON.stringify(failure?.details?.[0]?.failures)}`,
    );
  }
}
