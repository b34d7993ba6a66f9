// For a longer run: HEADRACE_FAULTS=60 npm run test:slow -- --all faults/postgres. HEADRACE_FAULT_SEED gives other transactions.
import { setTimeout as sleep } from 'node:timers/promises';
import { startRun } from '../../../client/runs';
import { TASK_QUEUE } from '../../../graph/run-plan';
import { ask, testPostgresServer } from '../../support/postgres';
import { scratchFolder } from '../../support/scratch';
import { eventually } from '../../support/waiting';
import { ACCOUNTS, BALANCE, SCHEMA, transact } from './application';
import { awaitEnd } from './campaign';
import { startProxiedStack } from './proxied-stack';

const FAULT_COUNT = Number(process.env.HEADRACE_FAULTS ?? 9);
const SEED = Number(process.env.HEADRACE_FAULT_SEED ?? 20240101);

test(
  `through ${FAULT_COUNT} faults, readers see only whole transactions, and each copy ends equal to its source`,
  async () => {
    const postgres = await testPostgresServer();
    const { url } = postgres;
    await ask(url, SCHEMA);
    const stack = await startProxiedStack(require.resolve('./postgres.config'));
    const worker = await stack.addWorker({ APPLICATION_URL: url, STAGING_FOLDER: scratchFolder() });
    const inLake = (query: string) => stack.platform.engine.sql(query);

    const violations = new Set<string>();
    let [runs, looks] = [0, 0];
    const run = async (pipeline: string) => {
      await awaitEnd(await startRun(stack.client, { pipeline, intervalName: null }, {}, TASK_QUEUE), violations);
      runs++;
    };
    const over = new AbortController();
    const repeat = async (work: () => Promise<unknown>, pauseMs: number) => {
      for (; !over.signal.aborted; await sleep(pauseMs)) await work();
    };
    // A look fails while its server is away.
    const look = (query: (sql: string) => Promise<object[]>, table: string) =>
      query(`SELECT CAST(count(*) AS int) AS accounts, CAST(sum(balance) AS int) AS total FROM ${table}`).then(
        ([seen]) => {
          looks++;
          const isWhole = JSON.stringify(seen) === JSON.stringify({ accounts: ACCOUNTS, total: ACCOUNTS * BALANCE });
          if (!isWhole) violations.add(`${table} had ${JSON.stringify(seen)}`);
        },
        () => undefined,
      );

    const FAULTS = [
      () => worker.end('SIGKILL').then(worker.launch),
      () => postgres.crash(),
      () => stack.kill('spark').then(stack.revive),
    ];
    const strike = async () => {
      for (let count = 0; count < FAULT_COUNT; count++) {
        // By turns: at any moment, just before a commit, and just after one.
        const moment = ([undefined, 'before', 'after'] as const)[Math.floor(count / FAULTS.length) % 3];
        await sleep(((SEED * (count + 1)) % 11) * 500);
        const release = moment && (await worker.holdCommit(moment, AbortSignal.timeout(60_000)).catch(() => undefined));
        await FAULTS[count % FAULTS.length]!();
        release?.();
        // Otherwise the same two runs would be retried from the first fault to the last.
        const before = runs;
        await eventually(() => runs > before, 300_000);
      }
    };

    const transactions = Promise.all([1, 2, 3, 4].map((own) => transact(url, SEED + own, over.signal)));
    // The first copies are made under the transactions too.
    await Promise.all(['replicate', 'capture'].map(run));
    await Promise.all([
      strike().finally(() => over.abort()),
      ...['replicate', 'capture'].map((pipeline) => repeat(() => run(pipeline), 0)),
      ...['served', 'served_by_key'].map((table) => repeat(() => look((sql) => ask(url, sql), table), 20)),
      ...['accounts', 'staged_accounts'].map((table) => repeat(() => look(inLake, `default.${table}`), 1000)),
    ]);
    const committed = (await transactions).reduce((sum, count) => sum + count);
    await Promise.all(['replicate', 'capture'].map(run));
    process.stderr.write(`${JSON.stringify({ seed: SEED, faults: FAULT_COUNT, committed, runs, looks })}\n`);

    expect([...violations]).toEqual([]);
    const all = (table: string) =>
      `SELECT id, balance, CAST(day AS varchar(10)) AS day, md5(note) AS note FROM ${table} ORDER BY id`;
    const source = await ask(url, all('accounts'));
    for (const table of ['accounts', 'staged_accounts']) expect(await inLake(all(`default.${table}`))).toEqual(source);
    for (const table of ['served', 'served_by_key']) expect(await ask(url, all(table))).toEqual(source);
    expect(await inLake('SELECT * FROM default.events ORDER BY id')).toEqual(
      await ask(url, 'SELECT * FROM events ORDER BY id'),
    );
    expect(Math.min(committed, looks)).toBeGreaterThan(100);
  },
  600_000 + FAULT_COUNT * 60_000,
);
