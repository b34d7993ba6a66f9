import fc from 'fast-check';
import {
  broadcastJoin,
  hotKeyJoin,
  int,
  readTableAsDataset,
  saltedJoin,
  sessionize,
  skewReport,
  string,
  table,
  timestamp,
  withCached,
  writeDatasetToTable,
} from 'headrace';
import { testPlatform } from 'headrace/testing';
import { asLeft, asRight, groups, leftRows, plainJoin, rightRows, SEEDED } from '../../support/keyed-rows';

const platform = testPlatform();

describe.each(['inner', 'left', 'semi', 'anti'] as const)('as a %s join', (how) => {
  const hot = [
    { a: 0, b: 0 },
    { a: null, b: 0 },
    { a: 0, b: 0 },
    { a: 9, b: 9 },
  ];

  test.each([
    ['broadcastJoin', (left, right) => broadcastJoin(asLeft(left), asRight(right), ['a', 'b'], { how })],
    ['saltedJoin', (left, right) => saltedJoin(asLeft(left), asRight(right), ['a', 'b'], { how, salts: 3 })],
    ['hotKeyJoin', (left, right) => hotKeyJoin(asLeft(left), asRight(right), ['a', 'b'], { how, hot })],
  ])('%s equals the plain join, null keys included', (_, join) =>
    fc.assert(
      fc.asyncProperty(leftRows, rightRows, async (left, right) => {
        await expect(join(left, right)).toHaveRows(plainJoin(left, right, how));
      }),
      { ...SEEDED, numRuns: 3 },
    ),
  );
});

test('each skew join has the plan that it promises', async () => {
  const unaided = platform.with({ conf: { 'spark.sql.autoBroadcastJoinThreshold': '-1' } });
  const left = unaided.createDataset(
    { key: int(), left: int() },
    [1, 2].map((key) => ({ key, left: key })),
  );
  const right = left.rename({ left: 'right' });

  expect(await broadcastJoin(left, right, ['key']).explain()).toMatch(/BroadcastHashJoin/);
  expect(await saltedJoin(left, right, ['key']).explain()).toMatch(/hashpartitioning\(key#\d+, _salt#/);
  expect(await hotKeyJoin(left, right, ['key'], { hot: [{ key: 1 }] }).explain()).toMatch(
    /BroadcastHashJoin[^]*SortMergeJoin/,
  );
});

test('a skew join refuses a kind that it would get wrong', () => {
  expect(() => saltedJoin(asLeft([]), asRight([]), ['a', 'b'], { how: 'full' as never })).toThrow(
    'can be inner, left, semi or anti',
  );
});

describe('sessionize', () => {
  const plays = { user: int(), at: timestamp() };
  const options = { by: ['user'], at: 'at', gapMinutes: 20, as: 'session' } as const;

  test('a pause of exactly the gap stays in the session, across midnight too; a microsecond more does not', async () => {
    const times = ['2024-01-01T23:50:00Z', '2024-01-02T00:10:00Z', '2024-01-02T00:30:00.000001Z'];
    const sessions = sessionize(
      platform.createDataset(
        plays,
        times.map((at) => ({ user: 1, at })),
      ),
      options,
    );
    await expect(sessions.sort('at').select('session')).toHaveRows([{ session: 1 }, { session: 1 }, { session: 2 }], {
      ordered: true,
    });
  });

  test('equals a loop over each user in order of time', () =>
    fc.assert(
      fc.asyncProperty(
        fc.array(fc.record({ user: fc.nat(2), minute: fc.nat(30).map((n) => n * 10) }), { maxLength: 40, size: 'max' }),
        async (given) => {
          const row = ({ user, minute }: (typeof given)[number]) => ({ user, at: new Date(minute * 60_000) });
          const expected = groups(given, ({ user }) => user).flatMap((own) => {
            let session = 0;
            return own
              .toSorted((a, b) => a.minute - b.minute)
              .map((play, i, all) => {
                if (i === 0 || play.minute - all[i - 1]!.minute > 20) session++;
                return { ...row(play), session };
              });
          });
          await expect(sessionize(platform.createDataset(plays, given.map(row)), options)).toHaveRows(expected);
        },
      ),
      SEEDED,
    ));
});

describe('withCached', () => {
  const isCached = async (rows: { explain(): Promise<string> }) => (await rows.explain()).includes('InMemoryTableScan');

  test("a table's rows are cached inside the scope, for every session", async () => {
    const iceberg = testPlatform({ store: 'iceberg' });
    const numbers = table('numbers', { columns: { n: int() } });
    await writeDatasetToTable(iceberg, iceberg.createDataset(numbers.columns, [{ n: 1 }]), numbers, { mode: 'append' });
    const rows = (await readTableAsDataset(iceberg, numbers)).distinct();

    const inside = withCached(rows, (cached) =>
      Promise.all([isCached(cached), isCached(cached.limit(1)), cached.count()]),
    );
    expect(await inside).toEqual([true, true, 1]);
  });

  test.each(['ends', 'is stopped'])('they are released when the work %s', async (how) => {
    const stop = new AbortController();
    const make = (from: typeof platform) => from.createDataset({ [how]: int() }, [{ [how]: 1 }]).distinct();
    const scope = withCached(make(platform.with({ signal: stop.signal })), async (cached) => {
      expect(await isCached(make(platform))).toBe(true);
      if (how === 'is stopped') stop.abort(new Error('stopped'));
      return cached.count();
    });
    expect(await scope.catch((error: unknown) => (error as Error).message)).toBe(how === 'ends' ? 1 : 'stopped');
    expect(await isCached(make(platform))).toBe(false);
  });
});

describe('skewReport', () => {
  const report = (...keys: (string | null)[]) =>
    skewReport(
      platform.createDataset(
        { user: string().nullable() },
        keys.map((user) => ({ user })),
      ),
      ['user'],
    );
  const others = Array.from({ length: 40 }, (_, n) => `u${n}`);

  test('names the hot keys, and says what to do', async () => {
    expect(await report(...others, ...Array<string>(60).fill('bot'))).toEqual({
      rows: 100,
      keys: 41,
      typicalRows: 1,
      skew: 60,
      hotKeys: [{ key: { user: 'bot' }, rows: 60, share: 0.6 }],
      advice: expect.stringMatching(/^One key has 60% of the rows.*hotKeyJoin/),
    });
  });

  test.each([
    ['even keys', others, 'A plain join will do'],
    ['no rows', [], 'A plain join will do'],
    ['a hot null', [...others, ...Array<null>(40).fill(null)], 'A null key has 50%'],
    ['two keys in all', ['a', 'b', 'a', 'b'], 'too few keys'],
  ])('advises on %s', async (_, keys, advice) => {
    expect((await report(...keys)).advice).toContain(advice);
  });
});
