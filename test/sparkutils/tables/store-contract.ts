import {
  boolean,
  date,
  dateTime,
  day,
  days,
  double,
  fn,
  hour,
  int,
  long,
  month,
  noRows,
  readTableAsDataFrame,
  readTableAsDataset,
  type RowInput,
  type RowOf,
  type SparkPlatform,
  string,
  type Table,
  table,
  timestamp,
  unique,
  warn,
  writeDataFrameToTable,
  writeDatasetToTable,
  type WriteMode,
} from 'headrace';
import { readStaged } from '../../../sparkutils/write/stage-rows';
import { stageWrite } from '../../../sparkutils/write/write';
import { everyType, extremes } from '../../support/extremes';

const visits = table('visits', { columns: { who: string(), day: int() }, partitionedBy: day('day') });
const on = (dayOfMonth: number, who: string) => ({ who, day: 20240100 + dayOfMonth });
const january = (first: number, last = first) => ({ replace: days(20240100 + first, 20240100 + last) });

/** The tests that every store must pass. A Hive Metastore takes only `plainNames` for tables. */
export function storeContract(newPlatform: () => SparkPlatform, { plainNames = false } = {}): void {
  let platform: SparkPlatform;
  beforeEach(() => {
    platform = newPlatform();
  });

  const rowsOf = (rows: RowInput<RowOf<typeof visits>>[]) => platform.createDataset(visits.columns, rows);
  const write = (mode: WriteMode, ...rows: ReturnType<typeof on>[]) =>
    writeDatasetToTable(platform, rowsOf(rows), visits, { mode });
  const stage = (mode: WriteMode, ...rows: ReturnType<typeof on>[]) => stageWrite(platform, rowsOf(rows), visits, mode);
  const publish = (staged: Awaited<ReturnType<typeof stage>>) => platform.store.publish(platform.engine, staged);
  const read = () => readTableAsDataset(platform, visits);
  const writeTo = (into: Table<object>, mode: WriteMode, ...rows: object[]) =>
    writeDatasetToTable(platform, platform.createDataset(into.columns, rows), into, { mode });

  test('the first write creates the table, an append adds to it and a replace starts over', async () => {
    expect(await write('append', on(1, 'a'))).toMatchObject({ rows: 1, snapshot: expect.any(String) });
    await write('append', on(1, 'b'));
    await expect(read()).toHaveRows([on(1, 'a'), on(1, 'b')]);
    await write('replace', on(2, 'c'));
    await expect(read()).toHaveRows([on(2, 'c')]);
    await write('replace');
    await expect(read()).toHaveRows([]);
  });

  test('every type comes back as it went in, at its extremes too', async () => {
    const things = table('things', { columns: everyType });
    await writeDatasetToTable(platform, platform.createDataset(everyType, extremes), things, { mode: 'append' });
    expect(await (await readTableAsDataset(platform, things)).sort('id').collect()).toEqual(extremes);
  });

  test('replacing days changes those days alone, and empties one that has no new rows', async () => {
    await write('append', on(1, 'old'), on(2, 'old'), on(3, 'old'), on(4, 'old'));
    await write(january(1), on(1, 'new'));
    await write(january(2, 3), on(3, 'new'));
    await expect(read()).toHaveRows([on(1, 'new'), on(3, 'new'), on(4, 'old')]);
    await write(january(3));
    await expect(read()).toHaveRows([on(1, 'new'), on(4, 'old')]);
  });

  test('replacing days with no rows, in a table that has none, leaves an empty table', async () => {
    expect(await write(january(1))).toMatchObject({ rows: 0 });
    await expect(read()).toHaveRows([]);
  });

  test('a date column partitions too', async () => {
    const dated = table('dated', { columns: { on: date(), note: string().nullable() }, partitionedBy: day('on') });
    const put = (mode: WriteMode, ...dates: string[]) =>
      writeDatasetToTable(
        platform,
        platform.createDataset(
          dated.columns,
          dates.map((on) => ({ on })),
        ),
        dated,
        { mode },
      );
    await put('append', '2024-01-01', '2024-01-02', '2024-01-03');
    await put(january(1, 2), '2024-01-02');
    await expect(readTableAsDataset(platform, dated, { interval: days('2024-01-01', '2024-01-02') })).toHaveRows([
      { on: '2024-01-02' },
    ]);
  });

  test('hours partition too', async () => {
    const hours = table('hours', {
      columns: { at: timestamp(), note: string().nullable() },
      partitionedBy: hour('at'),
    });
    const at = (clock: string) => `2024-01-01T${clock}:00+05:30`;
    const put = (mode: WriteMode, ...clocks: string[]) =>
      writeDatasetToTable(
        platform,
        platform.createDataset(
          hours.columns,
          clocks.map((clock) => ({ at: at(clock) })),
        ),
        hours,
        { mode },
      );
    await put('append', '01:00', '02:00', '03:00');
    await put({ replace: { start: at('01:00'), end: at('03:00') } }, '02:00');
    await expect(readTableAsDataset(platform, hours)).toHaveRows([{ at: at('02:00') }, { at: at('03:00') }]);
  });

  test('months partition too, and are never taken for days', async () => {
    const columns = { on: date(), hourly_month: int() };
    const sales = table('sales', { columns, partitionedBy: month('hourly_month', { from: 'on' }) });
    const at = (on: string) => ({ on, hourly_month: Number(on.slice(0, 4) + on.slice(5, 7)) });
    await writeTo(sales, 'append', at('2023-12-31'), at('2024-01-05'), at('2024-02-29'));
    await writeTo(sales, { replace: days('2024-01-01', '2024-02-29') }, at('2024-01-06'));
    await expect(readTableAsDataset(platform, sales)).toHaveRows([at('2023-12-31'), at('2024-01-06')]);
    const byDay = table('sales', { columns, partitionedBy: day('hourly_month') });
    await expect(writeTo(byDay, january(1))).rejects.toThrow('holds months in "hourly_month"');
  });

  test('a day with further partitions is replaced whole, also over a write that came between', async () => {
    const columns = { 'the shop': string().nullable(), 'the day': int(), note: string().nullable() };
    const sales = table('sales', { columns, partitionedBy: [day('the day'), 'the shop'] });
    const at = (n: number, shop: string | null) => ({ 'the shop': shop, 'the day': 20240100 + n });
    await writeTo(sales, 'append', at(1, 'gone'), at(1, null), at(1, 'a/b=c'), at(2, null), at(2, 'null'));
    const staged = await stageWrite(platform, platform.createDataset(columns, [at(1, 'a/b=c')]), sales, january(1));
    await expect(readStaged({ platform, table: sales }, staged)).toHaveRows([at(1, 'a/b=c')]);
    await writeTo(sales, 'append', at(1, 'between'));
    await publish(staged);
    await expect(readTableAsDataset(platform, sales)).toHaveRows([at(1, 'a/b=c'), at(2, null), at(2, 'null')]);
    const revisions = await platform.store.revisionsOf(platform.engine, staged.table, 'the day');
    expect(revisions.at(-1)!.changed).toEqual([20240101]);
  });

  test('empty text in a partition column is kept or refused, and never made null', async () => {
    const shops = table('shops', { columns: { id: int(), shop: string().nullable() }, partitionedBy: ['shop'] });
    const kept = await writeTo(shops, 'append', { id: 1, shop: '' }).then(
      () => [{ id: 1, shop: '' }],
      (error: unknown) => (expect(String(error)).toContain('has empty text in "shop"'), []),
    );
    await expect(readTableAsDataset(platform, shops)).toHaveRows(kept);
  });

  test('descriptions are stored and brought up to date, and a time with no zone can be added', async () => {
    const odd = `it's "so" \\' \\n\n\${x} :table`;
    const [id, at] = [int().describe(odd).nullable(), dateTime().describe('local').nullable()];
    const comments = async () => {
      const { engine, store, database } = platform;
      if (!(await store.openForSql(engine, database))) return undefined;
      const rows = await engine.sql('DESCRIBE TABLE EXTENDED IDENTIFIER(:table)', { table: platform.qualify('notes') });
      const [ofId, ofAt, ofTable] = ['id', 'at', 'Comment'].map((name) => rows.find((row) => row.col_name === name));
      return [ofId?.comment || null, ofAt?.comment || null, ofTable?.data_type];
    };
    await writeTo(table('notes', { description: odd, columns: { id } }), 'append', { id: 1 });
    expect([undefined, [odd, null, odd]]).toContainEqual(await comments());

    const notes = table('notes', { description: `${odd}!`, columns: { id: int().nullable(), at: at.describe(odd) } });
    await writeTo(notes, 'append', { id: 2, at: '2024-03-31T01:30' });
    expect([undefined, [null, odd, `${odd}!`]]).toContainEqual(await comments());
    await expect(readTableAsDataset(platform, notes)).toHaveRows([{ id: 1 }, { id: 2, at: '2024-03-31T01:30' }]);
  });

  test('part of a day is read by the column that the day derives from, in any zone', async () => {
    const events = table('events', {
      columns: { at: timestamp(), day: int() },
      partitionedBy: day('day', { from: 'at' }),
    });
    const rows = ['19:29', '19:30', '20:29', '20:30'].map((clock) => ({ at: `2024-01-01T${clock}Z`, day: 20240101 }));
    await writeDatasetToTable(platform, platform.createDataset(events.columns, rows), events, { mode: 'append' });
    const interval = { start: '2024-01-02T01:00:00+05:30', end: '2024-01-02T02:00:00+05:30' };
    await expect(readTableAsDataset(platform, events, { interval })).toHaveRows(rows.slice(1, 3));
  });

  test('part of a day is replaced by that column too, and the zone is stored with the table', async () => {
    const eventsIn = (timeZone: string) =>
      table('events', {
        columns: { at: timestamp(), day: int() },
        partitionedBy: day('day', { from: 'at', timeZone }),
      });
    const events = eventsIn('Asia/Kolkata');
    const at = (clock: string) => ({ at: `2024-01-01T${clock}Z`, day: 20240102 });
    const put = (mode: WriteMode, ...clocks: string[]) =>
      writeDatasetToTable(platform, platform.createDataset(events.columns, clocks.map(at)), events, { mode });
    await put('append', '19:00', '20:00');
    const interval = { start: '2024-01-01T20:00Z', end: '2024-01-01T21:00Z' };
    expect(await put({ replace: interval }, '20:30')).toMatchObject({ rows: 1 });
    await expect(readTableAsDataset(platform, events)).toHaveRows([at('19:00'), at('20:30')]);
    await expect(readTableAsDataset(platform, eventsIn('UTC'), { interval })).rejects.toThrow('days of Asia/Kolkata');
  });

  test('it tells which partitions have rows, and which each version has changed', async () => {
    const { snapshot } = await write('append', on(1, 'a'), on(2, 'b'));
    await stage('append', on(9, 'never published'));
    const began = Date.now() - 1000;
    await write(january(2, 3), on(3, 'c'));

    const { store, engine } = platform;
    const revisions = await store.revisionsOf(engine, platform.qualify('visits'), 'day');
    expect(revisions[0]!.version).toBe(snapshot);
    expect(revisions.map(({ changed }) => [changed].flat().sort())).toEqual([
      [20240101, 20240102],
      [20240102, 20240103],
    ]);
    expect((await store.partitionsOf(engine, platform.qualify('visits'), 'day')).sort()).toEqual([20240101, 20240103]);

    const changedAt = await store.changedAt(engine, platform.qualify('visits'));
    await stage('append', on(9, 'never published'));
    expect([await store.changedAt(engine, platform.qualify('visits')), changedAt! > began]).toEqual([changedAt, true]);
  });

  test('a row outside the days being replaced is refused', async () => {
    await write('append', on(2, 'old'));
    await expect(write(january(1), on(1, 'new'), on(2, 'stray'))).rejects.toThrow(
      'outside the days being replaced: "day" is 20240102',
    );
    await expect(read()).toHaveRows([on(2, 'old')]);
  });

  test('staged rows can be checked, but no reader sees them until they are published', async () => {
    await write('append', on(1, 'old'), on(2, 'other'));
    const staged = await stage(january(1), on(1, 'new'));
    await expect(readStaged({ platform, table: visits }, staged)).toHaveRows([on(1, 'new')]);
    await expect(read()).toHaveRows([on(1, 'old'), on(2, 'other')]);
    expect(await platform.store.findPublished(platform.engine, staged.table, staged.id)).toBeUndefined();

    const version = await publish(JSON.parse(JSON.stringify(staged)));
    await expect(read()).toHaveRows([on(1, 'new'), on(2, 'other')]);
    expect(await platform.store.findPublished(platform.engine, staged.table, staged.id)).toBe(version);
  });

  test.each([
    ['an append', 'append', [on(1, 'old'), on(2, 'old'), on(1, 'between'), on(1, 'new')]],
    ['a replaced table', 'replace', [on(1, 'new')]],
    ['a replaced day', january(1), [on(1, 'new'), on(2, 'old')]],
    ['an emptied day', january(1, 2), [on(1, 'new')]],
  ] as const)('%s is published over a write that came between, and only once', async (_, mode, expected) => {
    await write('append', on(1, 'old'), on(2, 'old'));
    const staged = await stage(mode, on(1, 'new'));
    await write('append', on(1, 'between'));
    const version = await publish(staged);
    await write('append', on(1, 'later'));

    expect(await publish(staged)).toBe(version);
    await expect(read()).toHaveRows([...expected, on(1, 'later')]);
  });

  test('different days can be written side by side, into a table that does not exist yet', async () => {
    const rows = [1, 2, 3, 4].map((n) => on(n, 'new'));
    await Promise.all(rows.map((row, index) => write(january(index + 1), row)));
    await expect(read()).toHaveRows(rows);
  });

  test('a dataset keeps reading the version that it began with', async () => {
    await write('append', on(1, 'first'));
    const before = await read();
    await write('replace', on(1, 'second'));
    await expect(before).toHaveRows([on(1, 'first')]);
  });

  test('a failed check publishes nothing, and a warning does not stand in the way', async () => {
    await write('append', on(1, 'a'));
    const again = rowsOf([on(2, 'a')]);
    await expect(
      writeDatasetToTable(platform, again, visits, { mode: 'append', checks: [unique('who')] }),
    ).rejects.toThrow(
      /check unique\(who\) failed on \w+\.visits: 1 key repeats, such as "a" \(2 rows\)\.\nNothing was published/,
    );
    await expect(read()).toHaveRows([on(1, 'a')]);

    const { checks } = await writeDatasetToTable(platform, again, visits, {
      mode: 'append',
      checks: [warn(noRows('in the first day', (rows) => rows.filter((v) => v.day.gt(20240101))))],
    });
    expect(checks).toMatchObject([
      { status: 'warned', offenders: 1, message: '1 row breaks it, such as who = "a", day = 20240102.' },
    ]);
    await expect(read()).toHaveRows([on(1, 'a'), on(2, 'a')]);
  });

  test('a missing table is an error that says how to load it', async () => {
    await expect(read()).rejects.toThrow(`Load it first: headrace load ${platform.database}.visits <file.csv>`);
    await expect(readTableAsDataset(platform, visits.named('others'))).rejects.toThrow(
      '.others <file.csv> --like visits',
    );
  });

  test('a table that differs from its declaration is refused, with the columns named', async () => {
    await write('append', on(1, 'a'));
    const other = table('visits', { columns: { who: long(), amount: double() } });
    const problems = '"who" is string, not long; "amount" is missing';
    await expect(readTableAsDataset(platform, other)).rejects.toThrow(`differs from its declaration: ${problems}.`);
    await expect(
      writeDatasetToTable(platform, platform.createDataset(other.columns, []), other, { mode: 'append' }),
    ).rejects.toThrow(`${problems}; "day" is not declared.`);
  });

  test('a reader may declare fewer columns than the table has', async () => {
    await write('append', on(1, 'a'));
    await expect(readTableAsDataset(platform, table('visits', { columns: { who: string() } }))).toHaveRows([
      { who: 'a' },
    ]);
  });

  test('a nullable column can be read as non-null until it holds a null', async () => {
    await writeDataFrameToTable(platform, await platform.sql("SELECT 'a' AS who, 20240101 AS day"), 'visits', {
      mode: 'append',
    });
    await expect(read()).toHaveRows([on(1, 'a')]);
    await writeDataFrameToTable(platform, await platform.sql('SELECT 20240101 AS day, string(NULL) AS who'), 'visits', {
      mode: 'append',
    });
    await expect(read()).rejects.toThrow('"who" has a null in 1 row');
    await expect(readTableAsDataFrame(platform, 'visits')).toHaveRows([on(1, 'a'), { day: 20240101 }]);
  });

  test('a merge deletes the keys that are flagged, in the same commit as it writes the others', async () => {
    await write('append', on(1, 'kept'), on(1, 'changed'), on(1, 'gone'), on(2, 'gone'));
    const columns = { who: string(), day: int().nullable(), gone: boolean() };
    const rows = platform.createDataset(columns, [
      ...[on(2, 'changed'), on(3, 'new')].map((row) => ({ ...row, gone: false })),
      ...['gone', 'gone', 'never there'].map((who) => ({ who, day: null, gone: true })),
    ]);
    const expected = [on(1, 'kept'), on(2, 'changed'), on(3, 'new')];
    const staged = await stageWrite(platform, rows, visits, { merge: ['who'], deleteWhen: 'gone' });
    await expect(readStaged({ platform, table: visits }, staged)).toHaveRows(expected);
    await publish(staged);
    await expect(read()).toHaveRows(expected);
  });

  test('a null cannot be written to a non-null column', async () => {
    await write('append', on(1, 'a'));
    const nulls = await platform.sql('SELECT string(NULL) AS who, 20240101 AS day');
    await expect(writeDataFrameToTable(platform, nulls, 'visits', { mode: 'append' })).rejects.toThrow(/\bwho\b/);
    await expect(read()).toHaveRows([on(1, 'a')]);
  });

  test('days are not replaced in a table that is not partitioned by them', async () => {
    const flat = table('visits', { columns: visits.columns });
    await writeDatasetToTable(platform, rowsOf([on(1, 'a'), on(2, 'b')]), flat, { mode: 'append' });
    await expect(write(january(1), on(1, 'new'))).rejects.toThrow('it is partitioned by nothing, not by "day"');
  });

  test('odd names stay names', async () => {
    const odd = table(plainNames ? 'odd' : "it's a `table`; --", {
      columns: { 'a.b': string(), 'day `x` "y"': int() },
      partitionedBy: day('day `x` "y"'),
    });
    const rows = platform.createDataset(odd.columns, [{ 'a.b': "'); DROP TABLE t; --", 'day `x` "y"': 20240101 }]);
    await writeDatasetToTable(
      platform,
      rows.withColumns(() => ({ 'day `x` "y"': fn.lit(20240102, int()) })),
      odd,
      { mode: 'append' },
    );
    await writeDatasetToTable(platform, rows, odd, { mode: january(1, 2), checks: [unique('a.b')] });
    await expect(readTableAsDataset(platform, odd)).toHaveRows(await rows.collect());
  });
}
