import { existsSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  daily,
  day,
  int,
  maintenance,
  pipeline,
  readTableAsDataset,
  type SparkPlatform,
  string,
  table,
  writeDatasetToTable,
} from 'headrace';
import { isOpenIn } from '../../../../client/open-runs';
import { resultOf } from '../../../../client/runs';
import { locate } from '../../../../sparkutils/sources/files/locate';
import { locationOf } from '../../../../sparkutils/stores/catalog';
import { stageWrite } from '../../../../sparkutils/write/write';
import { maintainTable, type TableUpkeep, tidyAfterRuns } from '../../../../state/maintain';
import { historyOf, rollBack } from '../../../../state/table-history';
import { loadFiles } from '../../../../steps/load/load';
import { temporalEnvironment, testRecords } from '../../../../testing/connections';
import { gate, withWorker } from '../../../support/worker';
import { scratchFile } from '../../../support/scratch';
import { eventually } from '../../../support/waiting';

const visits = table('visits', { columns: { who: string(), day: int() }, partitionedBy: day('day') });
const copy = visits.named('copy');
const on = (dayOfMonth: number, who: string) => ({ who, day: 20240100 + dayOfMonth });
const range = { start: 20240101, end: 20240102 };
const copying = pipeline('copying', {}, (dag) => dag.write('write', dag.read('read', visits), copy));

export const folderOf = async (platform: SparkPlatform, name: string) =>
  decodeURI(await locationOf(platform.engine, platform.qualify(name))).replace(/^file:/, '');

/** What `maintain`, `history` and `rollback` do, on any store that keeps versions. */
export function upkeepOnStore(newPlatform: () => SparkPlatform): void {
  let platform: SparkPlatform;
  beforeEach(() => {
    platform = newPlatform();
  });

  const put = (mode: 'append' | 'replace', ...rows: object[]) =>
    writeDatasetToTable(platform, platform.createDataset(visits.columns, rows as never[]), visits, { mode });
  const tables = async () => ({ platform, records: await testRecords(platform) });
  const catalogs = new Map();
  const job = async (options = {}) => ({
    ...(await tables()),
    isOpen: isOpenIn((await temporalEnvironment()).client),
    keepMs: 0,
    dryRun: false,
    catalogs,
    ...options,
  });

  test('maintaining compacts, expires and removes what is abandoned, and changes no row and no interval', async () => {
    await withWorker(
      [copying],
      async ({ backfill, dryRun }) => {
        await put('append', on(1, 'a'), on(2, 'a'));
        await backfill(copying, range);
        const late = ['b', 'c', 'd', 'e'].map((who) => on(2, who));
        for (const row of late) await put('append', row);
        await stageWrite(platform, platform.createDataset(visits.columns, [on(1, 'never')]), visits, 'append');

        const folder = await folderOf(platform, 'visits');
        const [old, young] = ['old.parquet', 'young.parquet'].map((name) => join(folder, name));
        for (const file of [old!, young!]) writeFileSync(file, 'PAR1');
        utimesSync(old!, 0, 0);

        const counts = { stagedWrites: 1, orphanFiles: 1 };
        expect(await maintainTable('visits', await job({ dryRun: true }))).toMatchObject({
          ...counts,
          expiredVersions: 4,
        });
        expect(await maintainTable('visits', await job())).toMatchObject({
          ...counts,
          compacted: { from: 5, to: 1 },
          expiredVersions: 5,
        });
        expect([existsSync(old!), existsSync(young!)]).toEqual([false, true]);
        await expect(readTableAsDataset(platform, visits)).toHaveRows([on(1, 'a'), on(2, 'a'), ...late]);
        expect(await dryRun(copying, { ...range, onlyStale: true })).toEqual(['2024-01-02']);
      },
      platform,
    );
  });

  test('what an open run has pinned or materialised stays, and goes once the run is gone', async () => {
    const held = gate();
    const slow = pipeline('slow', {}, (dag) => {
      const rows = dag.read('read', visits);
      const stored = dag.transform('store', rows, (all) => all, { materialize: true });
      const waited = dag.task('wait', stored, () => held.pass());
      const both = dag.transform('both', { rows, stored }, (t) => t.rows.union(t.stored), { after: [waited] });
      dag.write('write', both, copy);
    });
    await put('replace', on(1, 'pinned'));
    await withWorker(
      [slow],
      async ({ start }) => {
        const [finishing, terminated] = [await start(slow, { date: 20240101 }), await start(slow, { date: 20240102 })];
        await eventually(() => held.arrivals.length === 2);
        await put('replace', on(1, 'newer'));
        await terminated.terminate();

        expect(await tidyAfterRuns(await job())).toEqual([expect.stringContaining('headrace_scratch_')]);
        expect(await maintainTable('visits', await job())).toMatchObject({ expiredVersions: 0 });
        held.open();
        expect((await resultOf(finishing)).status).toBe('done');
        await expect(readTableAsDataset(platform, copy)).toHaveRows([on(1, 'pinned'), on(1, 'pinned')]);
        expect(await maintainTable('visits', await job())).toMatchObject({ expiredVersions: 1 });
      },
      platform,
    );
  });

  test('the pipeline maintains each table, and keeps the version that a watermark compares with', async () => {
    const upkeep = maintenance({ keep: '1 ms', schedule: daily() });
    const follow = pipeline('follow', {}, (dag) =>
      dag.write('write', dag.read('read', visits, { window: { watermark: 'day' } }), copy, { mode: 'append' }),
    );
    await withWorker(
      [upkeep, follow],
      async ({ run }) => {
        await put('append', on(1, 'a'));
        await run(follow);
        for (const who of ['b', 'c']) await put('append', on(1, who));
        const done = (await run(upkeep, { date: 20240101 })).steps.at(-1)?.value as TableUpkeep[];
        // Delta compacts even so few files, and that is one version more.
        const compactions = done[1]?.compacted?.from ? 1 : 0;
        expect(done).toMatchObject([
          { table: platform.qualify('copy'), expiredVersions: 0 },
          { table: platform.qualify('visits'), expiredVersions: 1 + compactions },
        ]);
        expect((await run(follow)).checks).toEqual([]);
      },
      platform,
    );
    await expect(readTableAsDataset(platform, copy)).toHaveRows(['a', 'b', 'c'].map((who) => on(1, who)));
  });

  test('history says which run made each version, and a rollback makes the days that it undoes missing', async () => {
    await put('append', on(1, 'a'), on(2, 'b'));
    await withWorker(
      [copying],
      async ({ start, dryRun }) => {
        const ids: string[] = [];
        for (const date of [20240101, 20240102]) {
          const handle = await start(copying, { date });
          await resultOf(handle);
          ids.unshift(handle.workflowId);
        }
        const versions = await historyOf('copy', await tables());
        expect(versions).toMatchObject(
          ids.map((id, n) => ({
            state: ['current', 'earlier'][n],
            rows: 2 - n,
            run: { id, pipeline: 'copying', step: 'write' },
          })),
        );

        await rollBack('copy', versions[1]!.version, await tables());
        await expect(readTableAsDataset(platform, copy)).toHaveRows([on(1, 'a')]);
        expect(await dryRun(copying, { ...range, onlyMissing: true })).toEqual(['2024-01-02']);
        await expect(rollBack('copy', versions[0]!.version, await tables())).rejects.toThrow('has no earlier version');
      },
      platform,
    );
  });

  test('a rerun makes a write again that has been rolled back, also across a new column', async () => {
    const wider = table('copy', { columns: { ...visits.columns, note: string().nullable() } });
    let broken = true;
    const noting = pipeline('noting', {}, (dag) => {
      const noted = dag.transform('note', dag.read('read', visits), (rows) =>
        rows.withColumns((v) => ({ note: v.who })),
      );
      dag.task('tell', dag.write('write', noted, wider, { mode: 'append' }), (_, run) =>
        broken ? run.fail('no') : null,
      );
    });
    await put('append', on(1, 'new'));
    const narrow = table('copy', { columns: visits.columns });
    const first = await writeDatasetToTable(platform, platform.createDataset(narrow.columns, [on(2, 'old')]), narrow, {
      mode: 'append',
    });
    await withWorker(
      [noting],
      async ({ start, run }) => {
        const failed = await start(noting, { date: 20240101 });
        await resultOf(failed);
        await rollBack('copy', first.snapshot!, await tables());
        await expect(readTableAsDataset(platform, wider)).toHaveRows([on(2, 'old')]);
        broken = false;
        expect((await run(noting, { rerunOf: failed.workflowId })).status).toBe('done');
      },
      platform,
    );
    await expect(readTableAsDataset(platform, wider)).toHaveRows([on(2, 'old'), { ...on(1, 'new'), note: 'new' }]);
  });

  test('after a rollback the table takes the undone files again, and not those that it has back', async () => {
    const paths = ['a', 'b'].map((who) => scratchFile(`${who}.csv`, `who,day\n${who},20240101\n`));
    const [first, second] = (await locate(paths)).found;
    const load = async (files, replace = false) =>
      loadFiles(
        { table: visits, files, map: {}, where: undefined, replace },
        await tables(),
        new AbortController().signal,
      );
    await load([first]);
    await load([second], true);
    const versions = await historyOf('visits', await tables());
    expect(versions.map(({ files }) => files)).toEqual([[second!.name], [first!.name]]);

    await rollBack('visits', versions[1]!.version, await tables());
    expect(await load([first, second])).toMatchObject({ rows: 1, skipped: [first!.name] });
  });

  test('a watermark goes back with the table that it fills, and is told when its source has', async () => {
    const follow = pipeline('follow', {}, (dag) =>
      dag.write('write', dag.read('read', visits, { window: { watermark: 'day' } }), copy, { mode: 'append' }),
    );
    const undo = async (name: string) =>
      rollBack(name, (await historyOf(name, await tables()))[1]!.version, await tables());
    await withWorker(
      [follow],
      async ({ run }) => {
        for (const row of [on(1, 'a'), on(3, 'b')]) await put('append', row).then(() => run(follow));
        await undo('copy');
        expect((await run(follow)).steps[0]?.read?.[0]?.rows).toBe(1);

        await undo('visits');
        await put('append', on(2, 'c'));
        expect((await run(follow)).checks).toMatchObject([{ message: expect.stringContaining('was rolled back') }]);
      },
      platform,
    );
    await expect(readTableAsDataset(platform, copy)).toHaveRows([on(1, 'a'), on(3, 'b'), on(2, 'c')]);
  });
}
