import {
  daily,
  day,
  int,
  long,
  pipeline,
  readTableAsDataset,
  string,
  table,
  unique,
  writeDatasetToTable,
} from 'headrace';
import { sinceMark } from '../../../sparkutils/sources/table/watermark';
import { tablesIn } from '../../../sparkutils/stores/catalog';
import { stageWrite } from '../../../sparkutils/write/write';
import { storeContract } from '../../sparkutils/tables/store-contract';
import { stepsOnStore } from '../../steps/on-a-store';
import { once, withWorker } from '../../support/worker';
import { environmentsOnStore } from '../one-spark/environments/on-a-store';
import { platformsOf } from './catalog';

describe('Delta Lake', () => {
  const newPlatform = platformsOf({ store: 'delta' });

  storeContract(newPlatform, { plainNames: true });
  stepsOnStore(newPlatform);
  describe('in an environment', () => environmentsOnStore(newPlatform));

  const stock = table('stock', { columns: { item: string(), count: int() } });

  test('a merge updates and inserts; one that is overtaken or discarded can never be published', async () => {
    const platform = newPlatform();
    const { store, engine } = platform;
    const rows = (...pairs: [string, number][]) =>
      platform.createDataset(
        stock.columns,
        pairs.map(([item, count]) => ({ item, count })),
      );
    const mode = { merge: ['item'] } as const;
    await writeDatasetToTable(platform, rows(['a', 1], ['b', 1]), stock, { mode: 'append' });
    const [late, dropped] = [
      await stageWrite(platform, rows(['a', 9]), stock, mode),
      await stageWrite(platform, rows(['z', 9]), stock, 'append'),
    ];
    await writeDatasetToTable(platform, rows(['b', 2], ['c', 2]), stock, { mode, checks: [unique('item')] });
    await store.discard(engine, dropped.table, dropped.id);

    await expect(store.publish(engine, late)).rejects.toThrow('got in first');
    await expect(store.publish(engine, dropped)).rejects.toThrow('Nothing was published');
    await expect(readTableAsDataset(platform, stock)).toHaveRows(await rows(['a', 1], ['b', 2], ['c', 2]).collect());
    expect(await tablesIn(engine, [platform.database])).toEqual([platform.qualify('stock')]);

    await writeDatasetToTable(platform, rows(['a', 3], ['b', 1]), stock, { mode: { ...mode, latestBy: 'count' } });
    await expect(readTableAsDataset(platform, stock)).toHaveRows(await rows(['a', 3], ['b', 2], ['c', 2]).collect());
  });

  test('a table is widened and given a column, and what failed writes staged long ago is removed', async () => {
    const platform = newPlatform();
    await writeDatasetToTable(platform, platform.createDataset(stock.columns, [{ item: 'a', count: 1 }]), stock, {
      mode: 'append',
    });
    await platform.sql('CREATE TABLE headrace_staged_1700000000_0123abcd USING parquet AS SELECT 1 AS n');
    const wider = table('stock', { columns: { item: string(), count: long(), note: string().nullable() } });
    await writeDatasetToTable(
      platform,
      platform.createDataset(wider.columns, [{ item: 'b', count: 2n ** 40n, note: 'new' }]),
      wider,
      { mode: 'append' },
    );

    await expect(readTableAsDataset(platform, wider)).toHaveRows([
      { item: 'a', count: 1n },
      { item: 'b', count: 2n ** 40n, note: 'new' },
    ]);
    expect(await tablesIn(platform.engine, [platform.database])).toHaveLength(1);
  });

  test('a pipeline is backfilled, a day that fails its check is not committed, and a late row makes its day stale', async () => {
    const visits = table('visits', { columns: { who: string(), day: int() }, partitionedBy: day('day') });
    const copy = pipeline('copy', { schedule: daily(), ...once }, (dag) => {
      dag.write('write', dag.read('read', visits), visits.named('copy'), { checks: [unique('who')] });
    });
    const platform = newPlatform();
    const add = (...days: number[]) =>
      writeDatasetToTable(
        platform,
        platform.createDataset(
          visits.columns,
          days.map((n) => ({ who: 'a', day: 20240100 + n })),
        ),
        visits,
        { mode: 'append' },
      );
    await add(1, 2, 2, 3);

    await withWorker(
      [copy],
      async ({ backfill, dryRun }) => {
        const range = { start: 20240101, end: 20240103 };
        expect(await backfill(copy, range)).toMatchObject({ done: 2, failures: [{ name: '2024-01-02' }] });
        await add(3);
        expect(await dryRun(copy, { ...range, onlyStale: true })).toEqual(['2024-01-03']);
      },
      platform,
    );
    await expect(readTableAsDataset(platform, visits.named('copy'))).toHaveRows([
      { who: 'a', day: 20240101 },
      { who: 'a', day: 20240103 },
    ]);
  });

  test('a watermark does not take the version of a table that was made anew for the one that it read', async () => {
    const platform = newPlatform();
    const fill = () =>
      writeDatasetToTable(platform, platform.createDataset(stock.columns, [{ item: 'a', count: 1 }]), stock, {
        mode: 'append',
      });
    const { snapshot: version } = await fill();
    const since = () => sinceMark(platform, stock, { column: 'count', overlap: 0 }, { value: '1', version });
    expect((await since()).version).toBe(version);
    await platform.sql('DROP TABLE stock');
    await fill();
    expect((await since()).version).toBeNull();
  });

  test('a Spark whose default catalog is not Iceberg is named as such, and Delta is found', async () => {
    const [iceberg, delta] = [platformsOf({})(), newPlatform()];
    await delta.store.requireSupport(delta.engine);
    await expect(iceberg.store.requireSupport(iceberg.engine)).rejects.toThrow('Spark has no Iceberg');
  });
});
