// Random transactions on PostgreSQL, none of which changes the number of accounts or the sum of their balances.
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from 'pg';

export const [ACCOUNTS, BALANCE] = [200, 100];

const LARGE = `(SELECT string_agg(md5(random()::text || n), '') FROM generate_series(1, 150) n)`;
const COLUMNS = 'id int PRIMARY KEY, balance int NOT NULL, day date NOT NULL, note text';

export const SCHEMA = `
  CREATE TABLE accounts (${COLUMNS}); CREATE SEQUENCE ids START 1000;
  INSERT INTO accounts SELECT n, ${BALANCE}, '2024-01-01', CASE WHEN n % 2 = 0 THEN n || ${LARGE} END FROM generate_series(1, ${ACCOUNTS}) n;
  CREATE TABLE events (id serial PRIMARY KEY, what text NOT NULL);
  CREATE TABLE served (${COLUMNS}); CREATE TABLE served_by_key (${COLUMNS});
  CREATE TABLE favourites (id int REFERENCES served_by_key);
  INSERT INTO served TABLE accounts; INSERT INTO served_by_key TABLE accounts`;

/** Each is a step of a transaction, on two accounts that it has locked. It may give them other ids, and so comes last. */
const LAST_STEPS: ((a: number, b: number) => string)[] = [
  (a) => `UPDATE accounts SET id = nextval('ids') WHERE id = ${a}`,
  (a) =>
    `WITH gone AS (DELETE FROM accounts WHERE id = ${a} RETURNING *) INSERT INTO accounts SELECT nextval('ids'), balance, day FROM gone`,
  (a, b) =>
    `UPDATE accounts SET id = -${a} WHERE id = ${a}; UPDATE accounts SET id = ${a} WHERE id = ${b}; UPDATE accounts SET id = ${b} WHERE id = -${a}`,
  (a) => `UPDATE accounts SET note = ${LARGE} WHERE id = ${a}`,
  (a) => `SAVEPOINT undone; DELETE FROM accounts WHERE id = ${a}; ROLLBACK TO undone`,
  (a) => `SAVEPOINT kept; UPDATE accounts SET day = day + 1 WHERE id = ${a}; RELEASE kept`,
  (a) => `INSERT INTO events (what) VALUES ('about ${a}')`,
];

/** Until the signal fires, through any crash of the server. It returns how many it has committed. */
export async function transact(url: string, seed: number, over: AbortSignal): Promise<number> {
  let [state, committed] = [seed, 0];
  const below = (limit: number) => (state = (state * 48_271) % 2_147_483_647) % limit;
  const isOver = () => over.aborted;
  while (!isOver()) {
    const client = new Client(url).on('error', () => undefined);
    try {
      await client.connect();
      for (; !isOver(); await sleep(below(300))) {
        await client.query(`BEGIN; SET LOCAL synchronous_commit = ${below(2) ? 'on' : 'off'}`);
        const pair = `SELECT id FROM accounts ORDER BY md5(id || '${below(1e6)}') LIMIT 2 FOR UPDATE SKIP LOCKED`;
        const [a, b] = (await client.query(pair)).rows.map(({ id }) => id);
        const amount = below(50);
        await client.query(`UPDATE accounts SET balance = balance - ${amount} WHERE id = ${a}`);
        // Some stay open while a capture takes its snapshot.
        if (below(25) === 0) await sleep(below(3000));
        await client.query(`UPDATE accounts SET balance = balance + ${amount} WHERE id = ${b}`);
        await client.query(LAST_STEPS[below(LAST_STEPS.length)]!(a, b));
        const isKept = below(10) > 0;
        await client.query(isKept ? 'COMMIT' : 'ROLLBACK');
        committed += Number(isKept);
        if (below(400) === 0) await client.query('TRUNCATE events');
      }
    } catch {
      await sleep(200);
    } finally {
      await client.end();
    }
  }
  return committed;
}
