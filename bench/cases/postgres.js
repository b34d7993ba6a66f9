// A million changes from PostgreSQL's log against a copy of a million rows, and a million rows back against psql's \copy.
const { rmSync } = require('node:fs');
const { join } = require('node:path');
const { cacheFolder, progress, run, seconds, withProject } = require('../support/project.js');
const { withPostgres } = require('../../dist/stack/postgres.js');
const { race } = require('../support/race.js');

const COLUMNS = `id bigint NOT NULL, customer text NOT NULL, status text NOT NULL, total numeric(12, 2) NOT NULL,
  is_gift boolean NOT NULL, updated_at timestamptz NOT NULL`;

const rows = (from, to) => `
  SELECT n, 'customer-' || n % 100003, (ARRAY['placed', 'paid', 'shipped', 'returned'])[n % 4 + 1], n % 99700 / 100.0, n % 7 = 0,
    timestamptz '2024-01-01Z' + n * interval '1.000001 s'
  FROM generate_series(${from}, ${to}) n`;

/** In each transaction of a thousand changes, a tenth are deletes and a tenth are inserts. No row changes twice. */
const changes = (count, round) => `DO $$ BEGIN
  FOR place IN 0..${count / 1000 - 1} LOOP
    DELETE FROM orders WHERE id BETWEEN ${round * count * 0.1} + place * 100 + 1 AND ${round * count * 0.1} + place * 100 + 100;
    UPDATE orders SET total = total + 1, updated_at = now()
    WHERE id BETWEEN ${(round + 1) * count * 0.1} + place * 800 + 1 AND ${(round + 1) * count * 0.1} + place * 800 + 800;
    INSERT INTO orders ${rows(`${count + round * count * 0.1} + place * 100 + 1`, `${count + round * count * 0.1} + place * 100 + 100`)};
    COMMIT;
  END LOOP; END $$`;

const configFor = (url) => `
  import { boolean, decimal, defineConfig, long, pipeline, stagingFolder, string, table, timestamp } from 'headrace';
  const url = ${JSON.stringify(url)};
  const orders = table('orders', {
    columns: { id: long(), customer: string(), status: string(), total: decimal(12, 2), is_gift: boolean(), updated_at: timestamp() },
  });
  const once = { retry: { attempts: 1 } };
  const serve = (name) => pipeline(name, once, (dag) => {
    dag.writePostgres('serve', dag.read('read', orders), { url, table: name }, { mode: 'replace' });
  });
  export default defineConfig({ pipelines: [
    pipeline('changes', once, (dag) => void dag.replicate('copy', { url, slot: 'changes' }, orders)),
    pipeline('copy', once, (dag) => {
      dag.replicate('copy', { url, slot: 'copy' }, { copied: orders.named('copied') }, { from: { copied: 'orders' } });
    }),
    pipeline('jdbc', once, (dag) => {
      const folder = stagingFolder('staging', orders);
      const staged = dag.readStaging('read', folder, { after: [dag.capture('capture', { url, table: 'orders', splitBy: 'id' }, folder)] });
      dag.write('write', dag.transform('drop', staged, (rows) => rows.drop('staged_at')), orders.named('by_jdbc'), { mode: 'append' });
    }),
    serve('keyed'),
    serve('bare'),
  ] });`;

/** In SQL that both sides read. */
const digestOf = (table) => `SELECT count(*) AS count, sum(id) AS ids, sum(total * (id % 97)) AS totals FROM ${table}`;

module.exports = function postgres(names, { scale, rounds }) {
  const count = Math.ceil(1000 * scale) * 1000;
  return withPostgres({ cache: cacheFolder() }, progress, (url) =>
    withProject(async ({ folder, headrace, query, up }) => {
      const psql = async (sql) => (await run('psql', [url, '-XAtq', '-c', sql])).trim();
      const requireSame = async (table, inLake) => {
        const [expected, [found]] = [await psql(digestOf(table)), await query(digestOf(inLake))];
        if (Object.values(found).join('|') !== expected)
          throw new Error(`${inLake} differs from ${table} in PostgreSQL.`);
      };
      await psql(`CREATE TABLE orders (${COLUMNS}, PRIMARY KEY (id)); INSERT INTO orders ${rows(1, count)};
        CREATE TABLE keyed (${COLUMNS}, PRIMARY KEY (id)); CREATE TABLE bare (${COLUMNS})`);
      const { pids, timeRun } = await up();
      await timeRun('changes', {});
      const results = {};

      if (names.includes('changes')) {
        let round = 0;
        const ours = () => psql(changes(count, round++)).then(() => timeRun('changes', {}));
        const copy = async () => {
          await headrace('sql', 'DROP TABLE IF EXISTS copied');
          return timeRun('copy', {}).finally(() => headrace('slot', 'drop', 'copy'));
        };
        const jdbc = async () => {
          rmSync(join(folder, 'staging'), { recursive: true, force: true });
          await headrace('sql', 'DROP TABLE IF EXISTS by_jdbc');
          return timeRun('jdbc', {});
        };
        const runners = { headrace: { time: ours, pids }, copy: { time: copy, pids }, jdbc: { time: jdbc, pids } };
        results.changes = await race('changes', runners, rounds);
        for (const table of ['orders', 'copied', 'by_jdbc']) await requireSame('orders', table);
      }

      const file = join(folder, 'orders.csv');
      await psql(`\\copy orders TO '${file}' CSV`);
      for (const [name, table] of Object.entries({ 'write-back': 'keyed', 'write-back-bare': 'bare' })) {
        if (!names.includes(name)) continue;
        const emptied = (time) => () => psql(`TRUNCATE ${table}`).then(time);
        const runners = {
          psql: { time: emptied(() => seconds(() => psql(`\\copy ${table} FROM '${file}' CSV`))) },
          headrace: { time: emptied(() => timeRun(table, {})), pids },
        };
        await runners.headrace.time();
        results[name] = await race(name, runners, rounds);
        await requireSame(table, 'orders');
      }
      return results;
    }, configFor(url)),
  );
};
