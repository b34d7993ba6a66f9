import {
  fn,
  int,
  long,
  pipeline,
  readTableAsDataFrame,
  readTableAsDataset,
  string,
  table,
  writeDatasetToTable,
} from 'headrace';
import { runPipeline, testPlatform } from 'headrace/testing';
import { watchStore } from '../support/watched-store';

const ids = table('ids', { columns: { id: int() } });
const seen = ids.named('seen');

test.each(['memory', 'iceberg'] as const)(
  'an update that another write overtakes is derived again from what that left (%s)',
  async (store) => {
    const platform = testPlatform({ store });
    const addNew = pipeline('add-new', {}, (dag) => {
      dag.update('add', dag.read('read', ids), seen, (rows, target) => rows.join(target.rows, ['id'], 'anti'), {
        mode: 'append',
      });
    });

    // The other write lands after the update has read its table, and before it stages.
    let overtaken = false;
    const watched = watchStore(platform, 'stage', async (proceed, write) => {
      if (write.table.endsWith('.seen') && !overtaken) {
        overtaken = true;
        await writeDatasetToTable(platform, platform.createDataset(ids.columns, [{ id: 2 }]), seen, { mode: 'append' });
      }
      return proceed();
    });
    const tables = await runPipeline(addNew, { platform: watched, given: { ids: [{ id: 1 }, { id: 2 }] } });

    expect(tables.result.steps.at(-1)?.written?.rows).toBe(1);
    await expect(tables.read(seen)).toHaveRows([{ id: 1 }, { id: 2 }]);
  },
);

test.each(['memory', 'iceberg'] as const)(
  'an open table carries columns that nobody has declared, through a pipeline too (%s)',
  async (store) => {
    const platform = testPlatform({ store });
    const open = table('open', { columns: ids.columns, open: true });
    const append = (rows: unknown) => writeDatasetToTable(platform, rows as never, open, { mode: 'append' });
    await append(platform.createDataset({ id: int(), visits: long() }, [{ id: 1, visits: 7 }]));
    await append(
      platform.createDataset({ id: int(), visits: int(), tier: string() }, [{ id: 2, visits: 8, tier: 'gold' }]),
    );
    await append(platform.createDataset(ids.columns, [{ id: 3 }]));
    await expect(append(platform.createDataset({ id: int(), tier: int() }, [{ id: 4, tier: 1 }]))).rejects.toThrow(
      '"tier" is string, not int',
    );

    const copy = pipeline('copy', {}, (dag) => {
      const moved = dag.transform(
        'move',
        dag.read('read', open),
        (rows) => rows.withColumns((r) => ({ id: fn.negative(r.id) })),
        { materialize: true },
      );
      dag.write('again', dag.write('write', moved, open.named('first')), open.named('second'));
    });
    await runPipeline(copy, { platform });
    await expect(readTableAsDataFrame(platform, 'second')).toHaveRows([
      { id: -1, visits: 7n },
      { id: -2, visits: 8n, tier: 'gold' },
      { id: -3 },
    ]);
    expect((await readTableAsDataset(platform, ids.named('second'))).columns).toEqual(['id']);
  },
);
