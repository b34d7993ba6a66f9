// An application's tables are captured from its log, and written back, while random transactions change them.
import { ask } from '../../support/postgres';
import { ACCOUNTS, BALANCE, SCHEMA, transact } from './application';
import type { Campaign, Workload } from './campaign';

const PIPELINES = ['replicate', 'capture'];

export async function replication(
  { stack, injector, violations, run }: Campaign,
  url: string,
  seed: number,
): Promise<Workload> {
  await ask(url, SCHEMA);
  const inLake = (query: string) => stack.platform.engine.sql(query);
  const copied = new Set<string>();
  let [runs, transactions] = [0, 0];

  async function follow(pipeline: string) {
    do {
      await run(pipeline);
      copied.add(pipeline);
      runs++;
    } while (!injector.over.aborted);
  }

  async function requireWhole(query: (sql: string) => Promise<object[]>, table: string) {
    const [seen] = await query(
      `SELECT CAST(count(*) AS int) AS accounts, CAST(sum(balance) AS int) AS total FROM ${table}`,
    );
    const isWhole = JSON.stringify(seen) === JSON.stringify({ accounts: ACCOUNTS, total: ACCOUNTS * BALANCE });
    if (!isWhole) violations.add(`${table} had ${JSON.stringify(seen)}`);
  }

  return {
    async play() {
      // The first copies are made under the transactions too.
      const counts = Promise.all([1, 2].map((own) => transact(url, seed + own, injector.over)));
      await Promise.all(PIPELINES.map(follow));
      transactions = (await counts).reduce((sum, count) => sum + count);
      await Promise.all(PIPELINES.map((pipeline) => run(pipeline)));
    },
    async look() {
      for (const table of ['served', 'served_by_key']) {
        // PostgreSQL may be starting.
        await requireWhole((sql) => ask(url, sql), table).catch(() => undefined);
      }
      if (copied.has('replicate')) await requireWhole(inLake, 'default.accounts');
      if (copied.has('capture')) await requireWhole(inLake, 'default.staged_accounts');
    },
    async verify() {
      const all = (table: string) =>
        `SELECT id, balance, CAST(day AS varchar(10)) AS day, md5(note) AS note FROM ${table} ORDER BY id`;
      const source = await ask(url, all('accounts'));
      for (const table of ['accounts', 'staged_accounts']) {
        expect(await inLake(all(`default.${table}`))).toEqual(source);
      }
      for (const table of ['served', 'served_by_key']) expect(await ask(url, all(table))).toEqual(source);
      expect(await inLake('SELECT * FROM default.events ORDER BY id')).toEqual(
        await ask(url, 'SELECT * FROM events ORDER BY id'),
      );
      expect(transactions).toBeGreaterThan(100);
      return { captures: runs, transactions };
    },
  };
}
