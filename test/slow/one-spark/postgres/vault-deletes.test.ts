import { changesFolder, type Dag, int, string, table, timestamp } from 'headrace';
import { testPlatform } from 'headrace/testing';
import { hub, satellite, scd2, vaultLoad } from 'headrace/vault';
import { Client } from 'pg';
import { bankVault } from '../../../../pipelines/bank-vault/pipeline';
import { seedBank } from '../../../../pipelines/bank-vault/seeder';
import { parsePostgresUrl } from '../../../../sparkutils/sources/postgres/url';
import { isAll } from '../../../support/all';
import { scratchFolder } from '../../../support/scratch';
import { withWorker } from '../../../support/worker';
import { newApplication, withRuns } from './application';

test('a delete closes its row in the dimension, a key that comes back opens another, and loading all again adds nothing', async () => {
  const lines = table('lines', { columns: { id: int(), code: string(), says: string(), at: timestamp() } });
  const sat = satellite(hub('line', lines, ['code']), lines, { changedAt: 'at', primaryKey: ['id'] });
  const { url, slot, sql } = await newApplication(`
    CREATE TABLE lines (id int PRIMARY KEY, code text, says text, at timestamptz DEFAULT '2024-01-01Z');
    INSERT INTO lines VALUES (1, 'gone', 'a'), (2, 'back', 'a'), (3, 'handed on', 'a'), (4, 'renamed', 'a'), (5, 'kept', 'a');
    INSERT INTO lines VALUES (6, 'future', 'a', '2200-01-01Z')`);
  const folder = changesFolder(scratchFolder(), lines);
  let again = false;
  const define = (dag: Dag<object>) => {
    const captured = dag.capture('capture', { url, slot, full: again }, { lines: folder });
    const load = vaultLoad(dag, { recordSource: 'test' });
    load.stageChanges(lines, dag.readStaging('read', folder, { again, after: [captured] }));
    load.build([sat, scd2(sat)]);
  };

  await withRuns(define, async (run, rowsOf) => {
    const members = async () =>
      ((await rowsOf('dim_line')) as Record<string, string>[])
        .filter(({ code }) => code)
        .sort((a, b) => `${a.code} ${a.valid_from}`.localeCompare(`${b.code} ${b.valid_from}`))
        .map(
          (row) =>
            `${row.code} ${row.says} ${row.is_current ? 'current' : row.ended_by_delete ? 'deleted' : 'replaced'}`,
        );
    await run();
    await sql(
      "DELETE FROM lines WHERE code IN ('gone', 'back', 'future'); UPDATE lines SET code = 'new name' WHERE id = 4",
    );
    await sql("INSERT INTO lines VALUES (2, 'back', 'a'), (7, 'brief', 'a')");
    await sql("DELETE FROM lines WHERE id IN (3, 7); INSERT INTO lines VALUES (8, 'handed on', 'b', now())");
    await run();
    const expected = [
      'back a deleted',
      'back a current',
      'brief a deleted',
      'future a deleted',
      'gone a deleted',
      'handed on a replaced',
      'handed on b current',
      'kept a current',
      'new name a current',
      'renamed a deleted',
    ];
    expect(await members()).toEqual(expected);

    await sql(
      "CREATE TABLE kept AS SELECT * FROM lines WHERE code <> 'kept'; TRUNCATE lines; INSERT INTO lines TABLE kept",
    );
    again = true;
    const { steps } = await run();
    expect(steps.find(({ name }) => name === 'sat_line')?.written?.rows).toBe(1);
    expect(await members()).toEqual(expected.map((member) => member.replace('kept a current', 'kept a deleted')));
  });
});

if (isAll) {
  test('a bank that was captured by watermark goes on from the log, and gold loses what the source deletes', async () => {
    const { url, slot, sql } = await newApplication('SELECT');
    const database = new Client(url);
    await database.connect();
    await seedBank(database, 300).finally(() => database.end());
    const { url: sourceUrl, password } = parsePostgresUrl(url)!;
    process.env.PGPASSWORD = password;
    const platform = testPlatform({ store: 'iceberg' });
    const params = { sourceUrl, stagingPath: scratchFolder() };
    const inGold = async (query: string) => (await platform.sql(query)).collect();
    const requireSame = async (gold: string, source: string, id: string) => {
      const totals = `SELECT CAST(count(*) AS int) AS count, CAST(sum(${id}) AS int) AS ids FROM`;
      expect([gold, await inGold(`${totals} ${gold}`)]).toEqual([gold, await sql(`${totals} ${source}`)]);
    };

    await withWorker(
      [bankVault],
      async ({ run }) => {
        const load = async (own: object) =>
          expect((await run(bankVault, { params: { ...params, ...own } })).error).toBeUndefined();
        await load({});
        // No log has this one, so only the first copy can show that it is gone.
        await sql('DELETE FROM transaction_header WHERE transaction_id = 1');
        await load({ slot });
        await sql(`DELETE FROM transaction_item WHERE transaction_id <= 20; DELETE FROM transaction_header WHERE transaction_id <= 20;
          DELETE FROM customer WHERE customer_id = 3; DELETE FROM account WHERE account_id = 4; DELETE FROM product WHERE product_id = 2;
          ALTER TABLE customer ADD loyalty_tier text; UPDATE customer SET loyalty_tier = 'gold', updated_at = now() WHERE customer_id = 5`);
        await load({ slot });
        await requireSame('fact_transaction', 'transaction_header', 'transaction_id');
        await load({ loadDimensions: true });
      },
      platform,
    );
    await requireSame('fact_transaction', 'transaction_header', 'transaction_id');
    await requireSame('fact_transaction_item', 'transaction_item', 'item_id');
    await requireSame('dim_product', 'product', 'product_id');
    await requireSame('dim_customer WHERE is_current AND customer_id IS NOT NULL', 'customer', 'customer_id');
    for (const snapshots of ['pit_account', 'fact_account_balance']) {
      await requireSame(
        `${snapshots} WHERE snapshot_date = (SELECT max(snapshot_date) FROM ${snapshots})`,
        'account',
        'account_id',
      );
    }
    expect(await inGold('SELECT customer_id FROM sat_customer WHERE _is_deleted')).toEqual([{ customer_id: 3 }]);
    expect(await inGold('SELECT customer_id FROM dim_customer WHERE loyalty_tier IS NOT NULL')).toEqual([
      { customer_id: 5 },
    ]);
    expect(await inGold('SELECT customer_id, is_current FROM dim_customer WHERE ended_by_delete')).toEqual([
      { customer_id: 3, is_current: false },
    ]);
  });
}
