// Delta's catalog in the home is Hive's, over Derby, which closes the connection of a thread that is interrupted.
import { mkdirSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { int, table, writeDatasetToTable } from 'headrace';
import { locationOf } from '../../../sparkutils/stores/catalog';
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

test('a write that finds its table half made by another worker may be tried again', async () => {
  const platform = platformsOf({ store: 'delta' })();
  const stock = table('stock', { columns: { count: int() } });
  const write = (name: string) =>
    writeDatasetToTable(platform, platform.createDataset(stock.columns, [{ count: 1 }]), stock.named(name), {
      mode: 'append',
    });
  await write('first');
  const folder = fileURLToPath(await locationOf(platform.engine, platform.qualify('first'))).replace(
    /first$/,
    'second',
  );
  mkdirSync(`${folder}/_delta_log`, { recursive: true });

  await expect(write('second')).rejects.toMatchObject({
    retryable: true,
    message: expect.stringMatching(/second.* is not empty.* move that folder away/),
  });
  rmSync(folder, { recursive: true });
  expect(await write('second')).toMatchObject({ rows: 1 });
});
