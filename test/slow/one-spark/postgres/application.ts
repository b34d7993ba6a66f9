// An application's database, with a worker that keeps its records from run to run.
import { randomBytes } from 'node:crypto';
import type { Dag, RunResult } from 'headrace';
import { pipeline } from 'headrace';
import { testPlatform } from 'headrace/testing';
import { Client } from 'pg';
import { ask, testPostgres } from '../../../support/postgres';
import { once, withWorker } from '../../../support/worker';

let server: Promise<string> | undefined;

/** Each test gets a database of its own, with any SQL run in it, and a name for its slot. */
export async function newApplication(setUp: string) {
  const base = await (server ??= testPostgres({ max_replication_slots: '50' }));
  const name = `app_${randomBytes(4).toString('hex')}`;
  await ask(base, `CREATE DATABASE ${name}`);
  const url = base.replace(/postgres$/, name);
  const sql = (text: string) => ask(url, text);
  await sql(setUp);
  const connect = async () => {
    const client = new Client(url);
    await client.connect();
    return client;
  };
  return { url, slot: name, sql, connect };
}

/** Runs a pipeline of these steps as often as `work` likes. A run that fails rejects with its message. */
export function withRuns(
  define: (dag: Dag<object>) => unknown,
  work: (run: (input?: object) => Promise<Ran>, rowsOf: (query: string) => Promise<object[]>) => Promise<unknown>,
  platform = testPlatform({ store: 'memory' }),
) {
  const own = pipeline('own', once, (dag) => void define(dag));
  return withWorker(
    [own],
    (worker) =>
      work(
        async (input) => ran(await worker.run(own, input)),
        async (table) => {
          const { store, engine } = platform;
          const { version } = (await store.describe(engine, platform.qualify(table)))!;
          const rows = version === null ? [] : await engine.rows(store.scan(platform.qualify(table), version));
          return rows.sort((a, b) => Number(Object.values(a)[0]) - Number(Object.values(b)[0]));
        },
      ),
    platform,
  );
}

type Ran = ReturnType<typeof ran>;

function ran(result: RunResult) {
  if (result.status !== 'done') throw new Error(result.error);
  return {
    ...result,
    said: result.steps.flatMap(({ report }) => report ?? []).join('\n'),
    warned: result.checks.flatMap(({ status, on, message }) => (status === 'warned' ? `${on}: ${message}` : [])),
  };
}

/** SQL for text that is stored apart from its row, and so is left out of an update that does not change it. */
export const large = (seed: string) =>
  `(SELECT string_agg(md5(${seed} || n::text), '') FROM generate_series(1, 300) n)`;
