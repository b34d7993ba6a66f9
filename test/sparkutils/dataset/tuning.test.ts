// The plans that make Headrace fast, and that they change no row.
import {
  boolean,
  type Dataset,
  day,
  days,
  double,
  fn,
  int,
  readTableAsDataset,
  type RowOf,
  string,
  table,
  type Table,
  writeDatasetToTable,
} from 'headrace';
import { testPlatform } from 'headrace/testing';
import { lookupUser, purchases, userEvents } from '../../../pipelines/user-activity/tables';
import * as activity from '../../../pipelines/user-activity/transforms';

// With it, a plan shows one side of a join twice.
const conf = { 'spark.sql.optimizer.dynamicPartitionPruning.enabled': 'false' };
const platform = testPlatform({ store: 'iceberg' }).with({ conf });
const shuffles = async (rows: Dataset<unknown>) => (await rows.explain()).match(/ Exchange /g)?.length;

async function stored<R>(into: Table<R>, rows: object[]): Promise<Dataset<R>> {
  const given = platform.createDataset(into.columns as never, rows as never);
  await writeDatasetToTable(platform, given as never, into as Table<never>, { mode: 'append' });
  return readTableAsDataset(platform, into);
}

const visits = table('visits', {
  columns: {
    id: int(),
    who: int().nullable(),
    tab: int().nullable(),
    page: string().nullable(),
    land: int(),
    day: int(),
  },
  partitionedBy: day('day'),
});
type Visit = RowOf<typeof visits>;

let seed = 9;
const below = (bound: number) => (seed = (seed * 48_271) % 2_147_483_647) % bound;
const orNull = <T>(value: T) => (below(20) === 0 ? null : value);
const ROWS = Array.from({ length: 12_000 }, (_, id) => ({
  id,
  who: orNull(below(2500)),
  tab: orNull(below(3)),
  page: orNull('abc'[below(3)]!),
  land: below(2) === 0 ? 0 : below(9000),
  day: 20240101,
}));

const groupsOf = <R>(rows: R[], key: (row: R) => unknown[]) => {
  const groups = new Map<string, R[]>();
  for (const row of rows) groups.set(String(key(row)), [...(groups.get(String(key(row))) ?? []), row]);
  return [...groups.values()];
};

let all: Dataset<Visit>;
beforeAll(async () => {
  all = await stored(visits, ROWS);
});

test('a dedupe and an aggregate with keys in common share one shuffle and one pass, and give the plain answer', async () => {
  const summary = all
    .latestBy(['who', 'tab', 'page'], ['id'])
    .rename({ who: 'person' })
    .groupBy('person')
    .agg((v) => ({
      tabs: fn.count_distinct(v.tab),
      pairs: fn.count_distinct(v.tab, v.page).plus(1),
      usual: fn.mode(v.page),
      last: fn.max(v.id),
    }));
  const plan = await summary.explain();
  expect([plan.match(/ Exchange /g)?.length, plan.match(/\w+Aggregate/g)]).toEqual([1, ['SortAggregate']]);

  const latest = groupsOf(ROWS, (v) => [v.who, v.tab, v.page]).map((group) => group.at(-1)!);
  const expected = groupsOf(latest, (v) => [v.who]).map((own) => {
    const pages = own.flatMap((v) => v.page ?? []).sort();
    const times = (page: string) => pages.filter((each) => each === page).length;
    return {
      person: own[0]!.who,
      tabs: BigInt(new Set(own.flatMap((v) => v.tab ?? [])).size),
      pairs: BigInt(own.filter((v) => v.tab !== null && v.page !== null).length + 1),
      usual: pages.toSorted((a, b) => times(b) - times(a))[0] ?? null,
      last: Math.max(...own.map((v) => v.id)),
    };
  });
  await expect(summary).toHaveRows(expected);
});

test('so they do with no distinct count', async () => {
  const lists = all
    .latestBy(['who', 'id'], ['id'])
    .groupBy('who')
    .agg((v) => ({ ids: fn.sort_array(fn.collect_list(v.id)) }));
  expect((await lists.explain()).match(/ Exchange |\w+Aggregate/g)).toEqual(['SortAggregate', ' Exchange ']);
  await expect(lists).toHaveRows(
    groupsOf(ROWS, (v) => [v.who]).map((own) => ({ who: own[0]!.who, ids: own.map((v) => v.id) })),
  );
});

test.each([
  ['few', 'tab'],
  ['a hot one', 'land'],
  ['the day', 'day'],
] as const)('keys that would keep few tasks busy are left to two shuffles: %s', async (_, key) => {
  const counts = all
    .latestBy([key, 'id'], ['id'])
    .groupBy(key)
    .agg(() => ({ rows: fn.count() }));
  expect(await shuffles(counts)).toBe(2);
});

describe("the last columns of a dedupe's order", () => {
  const orderIn = async (rows: Dataset<unknown>) =>
    (await rows.explain()).match(/WindowGroupLimit .*/)![0].match(/\w+(?=#\d+ DESC)/g);
  const latest = () => all.latestBy(['who', 'day'], ['tab', 'land', 'id']).withColumns((v) => ({ same: v.day }));
  const byWho = groupsOf(ROWS, (v) => [v.who]).map(
    (own) => own.toSorted((a, b) => (b.tab ?? -1) - (a.tab ?? -1) || b.land - a.land || b.id - a.id)[0]!,
  );
  const greatest = (rows, name: string) => rows.groupBy('who').agg((v) => ({ most: fn.max(v[name]) }));

  test.each([
    ['day', ['tab']],
    ['tab', ['tab']],
    ['land', ['tab', 'land']],
    ['id', ['tab', 'land', 'id']],
    ['page', ['tab', 'land', 'id']],
  ])('go if they cannot change the answer: with %s in use, %j stay', async (name, order) => {
    expect(await orderIn(greatest(latest(), name))).toEqual(order);
    await expect(greatest(latest(), name)).toHaveRows(byWho.map((v) => ({ who: v.who, most: v[name] })));
  });

  test('stay if a filter, a join or SQL text looks at what they choose', async () => {
    const pages = platform.createDataset({ page: string() }, [{ page: 'a' }]).hint('broadcast');
    for (const rows of [
      latest().filter((v) => v.page.eq('a')),
      latest().join(pages, ['page'], 'semi'),
      latest().filter(() => fn.sql(boolean().nullable())`page = 'a'`),
    ]) {
      await expect(greatest(rows, 'tab')).toHaveRows(
        byWho.filter((v) => v.page === 'a').map((v) => ({ who: v.who, most: v.tab })),
      );
    }
  });

  test('stay after a double, whose two zeros tie', async () => {
    const readings = table('readings', { columns: { who: int(), tab: int(), value: double(), id: int() } });
    const given = await stored(
      readings,
      ROWS.map(({ id }) => ({ who: id % 4000, tab: 0, value: id < 8000 ? 0 : -0, id })),
    );
    expect(await orderIn(greatest(given.latestBy(['who', 'tab'], ['value', 'id']), 'value'))).toEqual(['value', 'id']);
  });
});

test('a grouping that Spark cannot sort by still runs', async () => {
  const byMap = all
    .latestBy(['who', 'id'], ['id'])
    .withColumns((v) => ({ tags: fn.map_from_arrays(fn.array(v.day), fn.array(v.day)) }))
    .groupBy('who', 'tags')
    .agg((v) => ({ usual: fn.mode(v.page), tabs: fn.count_distinct(v.tab) }));
  expect(await byMap.filter((v) => v.tabs.gte(0)).count()).toBe(new Set(ROWS.map((v) => v.who)).size);
});

test('user-activity reads only its days, broadcasts the profiles and shuffles the events once', async () => {
  const at = '2024-01-01T10:00:00Z';
  const common = ({ who }: (typeof ROWS)[number]) => ({ user_id: `u${who}`, partition_date: 20240101 });
  const [events, bought, users] = await Promise.all([
    stored(
      userEvents,
      ROWS.map((v) => ({ ...common(v), event_id: `e${v.id}`, event_type: 'view', event_timestamp: at })),
    ),
    stored(purchases, [{ ...common(ROWS[0]!), transaction_id: 't1', purchase_timestamp: at }]),
    stored(lookupUser, [{ user_id: 'u1' }]),
  ]);
  const plan = await activity
    .aggregateUserActivity(
      activity.enrichUserEventsWithProfiles(activity.filterAndDedupeUserEvents(events, days(20240101)), users),
      activity.enrichPurchasesWithProfiles(activity.filterAndDedupePurchases(bought, days(20240101)), users),
    )
    .explain();

  expect(plan.match(/BatchScan \S+\.(user_events|purchases)\[.*filters=.*partition_date >= 20240101/g)).toHaveLength(2);
  expect(plan.match(/BroadcastHashJoin \[user_id#\d+\], /g)).toHaveLength(2);
  expect(plan).not.toMatch(/BatchScan \S+\[[^\]]*page_url/);
  // One for the events. The purchases are deduped by their id and summed by their user.
  expect(plan.match(/ Exchange /g)).toHaveLength(3);
});
