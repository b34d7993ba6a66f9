// Delta's catalog in the home is Hive's, over Derby, which closes the connection of a thread that is interrupted.
import { int, table, writeDatasetToTable } from 'headrace';
import { platformsOf } from './catalog';

test('look-ups that are cancelled at any moment leave the catalog answering, and no table seems to be gone', async () => {
  const platform = platformsOf({ store: 'delta' })();
  const stock = table('stock', { columns: { count: int() } });
  await writeDatasetToTable(platform, platform.createDataset(stock.columns, [{ count: 1 }]), stock, { mode: 'append' });
  const lookUp = (limitMs: number) =>
    platform.engine
      .with({ signal: AbortSignal.timeout(limitMs) })
      .sql(`SHOW TABLES IN ${platform.database} LIKE 'stock'`);

  for (let round = 0; round < 50; round++) {
    const cancelled = [0, 1, 2, 3].map((n) => lookUp(5 + ((round * 4 + n) % 60)).catch(() => undefined));
    expect(await lookUp(25_000)).toHaveLength(1);
    await Promise.all(cancelled);
  }
});
