// Environments and their promotion, which must work on every store.
import {
  type Check,
  daily,
  date,
  day,
  fn,
  hour,
  hourly,
  inRange,
  int,
  pipeline,
  type SparkPlatform,
  string,
  table,
  timestamp,
  unique,
  writeDatasetToTable,
} from 'headrace';
import { changeByHand, startEmpty } from '../../../../state/environments/by-hand';
import { maintainTable } from '../../../../state/maintain';
import { rollBack } from '../../../../state/table-history';
import { isAll } from '../../../support/all';
import { watchStore } from '../../../support/watched-store';
import { once, withWorker } from '../../../support/worker';
import { newLake } from './lake';

/** For those that take long and cover rare cases. */
const longTest = isAll ? test : test.skip;

export function environmentsOnStore(newPlatform: () => SparkPlatform): void {
  const source = table('source', { columns: { id: int(), n: int(), day: date() }, partitionedBy: day('day') });
  const [target, second] = [source.named('target'), source.named('second')];
  const row = (id: number, day: number, n = 1) => ({ id, n, day: `2024-01-0${day}` });
  const on = (day: number, env?: string) => ({ date: `2024-01-0${day}`, env });
  const schedule = daily('02:00', { start: '2024-01-01' });

  const scaling = (by: number, checks: Check<{ n: number }>[] = []) =>
    pipeline('scale', { ...once, schedule }, (dag) => {
      const scaled = dag.transform('scale', dag.read('read', source), (rows) =>
        rows.filter((r) => r.n.lt(100 / by)).withColumns((r) => ({ n: r.n.mul(by) })),
      );
      dag.write('write', scaled, target, { checks });
      dag.write('write-second', scaled, second);
    });

  async function withDayInDev() {
    const lake = await newLake(newPlatform());
    await lake.put(source, [row(1, 1), row(2, 2)]);
    await lake.run(scaling(1), on(1));
    await lake.run(scaling(2), on(1, 'dev'));
    return lake;
  }

  test('a promotion is refused after a late row, an edit, a new check or another promotion, and says which', async () => {
    const lake = await withDayInDev();
    const refusal = (pipelines = [scaling(2)]) =>
      lake.promote('dev', pipelines).catch((error: unknown) => String(error));

    expect(await refusal([scaling(3)])).toContain('The code of scale has changed since it ran for 2024-01-01.');
    expect(await refusal([scaling(2, [inRange('n', { max: 1 })])])).toMatch(/check inRange\(n.* failed on .*target/);

    await lake.put(source, [row(3, 1)]);
    expect(await refusal()).toMatch(/The input \w+\.source has changed since scale read it for 2024-01-01\./);

    await lake.run(scaling(2), on(1, 'dev'), on(1, 'other'));
    await lake.promote('other', [scaling(2)]);
    expect(await refusal()).toMatch(
      /The target \w+\.target has changed in production, from 2024-01-01.* another promotion/,
    );
    expect(await lake.rowsOf(target)).toEqual(['1 2 2024-01-01', '3 2 2024-01-01']);
  });

  longTest(
    'production may go on with other days meanwhile, which the environment sees; and a day that it has emptied is emptied',
    async () => {
      const lake = await withDayInDev();
      await lake.put(source, [row(3, 3, 60)]);
      await lake.run(scaling(1), on(2), on(3));
      await lake.run(scaling(2), on(3, 'dev'));
      const expected = ['1 2 2024-01-01', '2 1 2024-01-02'];
      expect(await lake.rowsOf(target, 'dev')).toEqual(expected);

      await lake.promote('dev', [scaling(2)]);
      expect(await lake.rowsOf(target)).toEqual(expected);
      expect(lake.woken.sort()).toEqual(['second', 'target'].map((name) => lake.platform.qualify(name)));
      const range = { start: '2024-01-01', end: '2024-01-03', onlyStale: true, onlyMissing: true };
      expect(await withWorker([scaling(2)], ({ dryRun }) => dryRun(scaling(2), range), lake.platform)).toEqual([
        '2024-01-02',
      ]);
    },
  );

  const events = table('events', { columns: { id: int(), seq: int(), note: string() } });
  const event = (id: number, seq: number, note = '') => ({ id, seq, note });
  const following = (mode: 'append' | { merge: ['id'] }, mark: string, to = events.named('kept')) =>
    pipeline('follow', once, (dag) => {
      const fresh = dag.read('read', events, { window: { watermark: 'seq' } });
      dag.write(
        'write',
        dag.transform('mark', fresh, (rows) => rows.withColumns(() => ({ note: fn.lit(mark) }))),
        to,
        { mode, checks: [unique('seq')] },
      );
    });

  test.each([
    ['append' as const, ['1 1 old', '1 3 new', '2 2 old', '3 4 new']],
    [{ merge: ['id'] as ['id'] }, ['1 3 new', '2 2 old', '3 4 new']],
  ])(
    "with the mode %j, it starts from production's rows and watermark, and the watermark is promoted and rolled back",
    async (mode, expected) => {
      const [lake, kept] = [await newLake(newPlatform()), events.named('kept')];
      await lake.put(events, [event(1, 1), event(2, 2)]);
      await lake.run(following(mode, 'old'), {});
      await lake.put(events, [event(1, 3)]);
      await lake.run(following(mode, 'new'), { env: 'dev' });
      await lake.put(events, [event(3, 4)]);
      await lake.run(following(mode, 'new'), { env: 'dev' });
      expect([await lake.rowsOf(kept, 'dev'), await lake.rowsOf(kept)]).toEqual([expected, ['1 1 old', '2 2 old']]);

      const { writes } = await lake.promote('dev', [following(mode, 'new')]);
      const [next] = await lake.run(following(mode, 'new'), {});
      expect([next?.steps[0]?.read?.[0]?.rows, await lake.rowsOf(kept)]).toEqual([0, expected]);

      // Tables in memory keep no earlier versions.
      if (!lake.platform.store.upkeep) return;
      await rollBack('kept', writes[0]!.base!, lake);
      await lake.run(following(mode, 'new'), {});
      expect(await lake.rowsOf(kept)).toEqual(expected);
    },
  );

  test("an append keeps production's rows as of its start, also through maintain, and is then not promoted over newer ones", async () => {
    const [lake, kept] = [await newLake(newPlatform()), events.named('kept')];
    await lake.put(events, [event(1, 1)]);
    await lake.run(following('append', 'old'), {});
    await lake.put(events, [event(2, 2)]);
    await lake.run(following('append', 'new'), { env: 'dev' });
    await lake.run(following('append', 'old'), {});
    if (lake.platform.store.upkeep) {
      await maintainTable('kept', { ...lake, isOpen: () => Promise.resolve(false), keepMs: 0, dryRun: false });
    }

    expect(await lake.rowsOf(kept, 'dev')).toEqual(['1 1 old', '2 2 new']);
    await expect(lake.promote('dev', [following('append', 'new')])).rejects.toThrow(
      'since the environment started from its rows',
    );
  });

  /** The same tables, by a store that dies before or after one of its commits. */
  function dyingAt(platform: SparkPlatform, commit: number, when: 'before' | 'after') {
    let seen = 0;
    return watchStore(platform, 'publish', async (proceed) => {
      if (++seen === commit && when === 'before') throw new Error('killed');
      const version = await proceed();
      if (seen === commit) throw new Error('killed');
      return version;
    });
  }

  test.each([
    [1, 'after'],
    [2, 'before'],
    ...(isAll
      ? ([
          [1, 'before'],
          [2, 'after'],
        ] as const)
      : []),
  ] as const)(
    'a promotion that dies at commit %i, %s it, is finished by the next, and appends nothing twice',
    async (commit, when) => {
      const [lake, one, two] = [await newLake(newPlatform()), events.named('one'), events.named('two')];
      const both = pipeline('both', once, (dag) => {
        for (const to of [one, two]) {
          dag.write(to.name, dag.read(`read ${to.name}`, events, { window: { watermark: 'seq' } }), to, {
            mode: 'append',
          });
        }
      });
      await lake.put(events, [event(1, 1)]);
      await lake.run(both, { env: 'dev' });

      await expect(
        lake.promote('dev', [both], dyingAt(lake.base, commit, when).withEnvironments(lake.records.environments)),
      ).rejects.toThrow('killed');
      await expect(lake.run(both, { env: 'dev' })).rejects.toThrow('A promotion of dev has not ended');
      await lake.promote('dev', [both]);
      await lake.run(both, {});
      expect([await lake.rowsOf(one), await lake.rowsOf(two)]).toEqual([['1 1'], ['1 1']]);
    },
  );

  longTest(
    "an hour of a day, a new column and a table of another database are laid over production's rows, and promoted",
    async () => {
      const lake = await newLake(newPlatform());
      const columns = { at: timestamp(), hour: timestamp(), day: date() };
      const ticks = table('ticks', { columns, partitionedBy: hour('hour', { from: 'at' }) });
      const name = `${lake.platform.database}_marts.ticks`;
      const partitionedBy = day('day', { from: 'at' });
      const [narrow, wide] = [
        table(name, { columns, partitionedBy }),
        table(name, { columns: { ...columns, note: string().nullable() }, partitionedBy }),
      ];
      const options = { ...once, schedule: hourly() };
      const before = pipeline('copy', options, (dag) => dag.write('write', dag.read('read', ticks), narrow));
      const after = pipeline('copy', options, (dag) => {
        dag.write(
          'write',
          dag.transform('note', dag.read('read', ticks), (rows) => rows.withColumns(() => ({ note: fn.lit('new') }))),
          wide,
        );
      });
      await lake.put(
        ticks,
        ['01', '02'].map((h) => ({ at: `2024-01-01T${h}:30:00Z`, hour: `2024-01-01T${h}:00:00Z`, day: '2024-01-01' })),
      );
      await lake.run(before, { date: '2024-01-01' });
      await lake.run(after, { date: '2024-01-01T02:00', env: 'dev' });

      const notes = async (env?: string) => (await lake.rowsOf(wide, env)).map((text) => text.endsWith('new'));
      expect(await notes('dev')).toEqual([false, true]);
      await expect(notes()).rejects.toThrow('"note" is missing');
      await lake.promote('dev', [after]);
      expect(await notes()).toEqual([false, true]);
    },
  );

  test('writes of two kinds to one table come out as they would in production', async () => {
    const lake = await withDayInDev();
    await lake.run(scaling(1), on(2));
    const merging = pipeline('merge', once, (dag) => {
      const rows = dag.transform('mark', dag.read('read', source, { window: 'all' }), (all) =>
        all.filter((r) => r.id.eq(2)).withColumns(() => ({ n: fn.lit(7, int()) })),
      );
      dag.write('write', rows, target, { mode: { merge: ['id'] } });
    });
    await lake.run(merging, { env: 'dev' });
    const expected = ['1 2 2024-01-01', '2 7 2024-01-02'];
    expect(await lake.rowsOf(target, 'dev')).toEqual(expected);
    await lake.promote('dev', [scaling(2), merging]);
    expect(await lake.rowsOf(target)).toEqual(expected);
  });

  test("a merge that deletes takes the row out of the environment's table, and out of production's only when promoted", async () => {
    const lake = await withDayInDev();
    await lake.run(scaling(1), on(2));
    const deleting = pipeline('delete', once, (dag) => {
      const rows = dag.transform('mark', dag.read('read', source, { window: 'all' }), (all) =>
        all.filter((r) => r.id.eq(2)).withColumns(() => ({ gone: fn.lit(true) })),
      );
      dag.write('write', rows, target, { mode: { merge: ['id'], deleteWhen: 'gone' } });
    });
    await lake.run(deleting, { env: 'dev' });
    expect([await lake.rowsOf(target, 'dev'), (await lake.rowsOf(target)).length]).toEqual([['1 2 2024-01-01'], 2]);
    await lake.promote('dev', [scaling(2), deleting]);
    expect(await lake.rowsOf(target)).toEqual(['1 2 2024-01-01']);
  });

  test('what a run has left half done, or SQL has changed, is not promoted', async () => {
    const lake = await withDayInDev();
    const failing = scaling(2, [inRange('n', { max: 1 })]);
    await expect(lake.run(failing, on(2, 'dev'))).rejects.toThrow('inRange');
    await expect(lake.promote('dev', [scaling(2)])).rejects.toThrow(/has written \w+\.second, and did not finish/);

    await lake.run(scaling(2), on(2, 'dev'));
    const dev = lake.within('dev');
    await changeByHand(dev.qualify('target'), { ...lake, platform: dev }, () => dev.sql`UPDATE ${target} SET n = 9`);
    await expect(lake.promote('dev', [scaling(2)])).rejects.toThrow(/target was written by SQL or by a program/);
    expect(await lake.rowsOf(target)).toEqual(['1 1 2024-01-01']);
  });

  test('a second try overwrites no day that production has written since the kill', async () => {
    const lake = await withDayInDev();
    await expect(
      lake.promote('dev', [scaling(2)], dyingAt(lake.base, 1, 'after').withEnvironments(lake.records.environments)),
    ).rejects.toThrow('killed');
    await lake.put(source, [row(3, 1)]);
    await lake.run(scaling(1), on(1));

    await expect(lake.promote('dev', [scaling(2)])).rejects.toThrow(
      'has changed in production while dev was being promoted',
    );
    const rows = ['1 1 2024-01-01', '3 1 2024-01-01'];
    expect([await lake.rowsOf(target), await lake.rowsOf(second)]).toEqual([rows, rows]);
  });

  longTest('a day that was appended before a late row is not cured by appending it again', async () => {
    const lake = await newLake(newPlatform());
    const appending = pipeline('append', { ...once, schedule }, (dag) =>
      dag.write('write', dag.read('read', source), target, { mode: 'append' }),
    );
    for (const id of [1, 2]) {
      await lake.put(source, [row(id, 1)]);
      await lake.run(appending, on(1, 'dev'));
    }
    await expect(lake.promote('dev', [appending])).rejects.toThrow(
      /The input .* Start over with headrace sql --env dev "DROP TABLE \w+\.target"/,
    );
  });

  longTest(
    "a column that production's open table gains later shows through, with all of production's rows",
    async () => {
      const lake = await newLake(newPlatform());
      const open = table('open', { columns: source.columns, partitionedBy: day('day'), open: true });
      const copy = pipeline('copy', { ...once, schedule }, (dag) => dag.write('write', dag.read('read', source), open));
      await lake.put(source, [row(1, 1), row(3, 3)]);
      await lake.run(copy, on(1), on(1, 'dev'));
      const wider = lake.platform.createDataset({ ...source.columns, note: string() }, [{ ...row(2, 2), note: 'new' }]);
      await writeDatasetToTable(lake.platform, wider as never, open, { mode: 'append' });

      expect(await lake.rowsOf(open, 'dev')).toEqual(['1 1 2024-01-01', '2 1 2024-01-02 new']);
      await lake.run(copy, on(3, 'dev'));
      await lake.promote('dev', [copy]);
      expect(await lake.rowsOf(open)).toEqual(['1 1 2024-01-01', '2 1 2024-01-02 new', '3 1 2024-01-03']);
    },
  );

  test("a table that is emptied there is built anew by the new code, and takes the place of all of production's", async () => {
    const [lake, kept] = [await newLake(newPlatform()), events.named('kept')];
    const [before, after] = [following({ merge: ['id'] }, 'old'), following({ merge: ['id'] }, 'new')];
    await lake.put(events, [event(1, 1), event(2, 2)]);
    await lake.run(before, {});
    const dev = lake.within('dev');
    await startEmpty(dev.qualify('kept'), { ...lake, platform: dev });
    await expect(lake.promote('dev', [after])).rejects.toThrow('was emptied in the environment');

    await lake.run(after, { env: 'dev' });
    await lake.promote('dev', [after]);
    await lake.put(events, [event(3, 3)]);
    const [next] = await lake.run(after, {});
    expect([next?.steps[0]?.read?.[0]?.rows, await lake.rowsOf(kept)]).toEqual([1, ['1 1 new', '2 2 new', '3 3 new']]);
  });
}
