import {
  type Dag,
  daily,
  day,
  fn,
  hour,
  hourly,
  inRange,
  int,
  long,
  minRows,
  noRows,
  pipeline,
  quarantine,
  references,
  satisfies,
  string,
  table,
  timestamp,
  unique,
  usualRowCount,
  warn,
} from 'headrace';
import { Separability } from '../../dag/separable';
import { userActivity } from '../../pipelines/user-activity/pipeline';

const columns = { shop: string(), amount: long(), at: timestamp(), day: int() };
const sales = table('sales', { columns, partitionedBy: day('day', { from: 'at' }) });
const shops = table('shops', { columns: { shop: string(), opened: int() } });
const result = sales.named('result');

/** Whether its first two intervals can share a run. */
function canShare(each, [first, second] = ['2024-01-01', '2024-01-02']): boolean {
  return new Separability(each, { params: {}, database: 'default' }).canShareRun(
    each.schedule.grid.spanOf(first, second),
  );
}

function transforming(transform, { checks = [] as unknown[], options = {} } = {}) {
  return pipeline('p', options, (dag: Dag<object>) => {
    const given = dag.read('read', { sales, other: sales.named('other'), shops });
    dag.write('write', dag.transform('transform', given, transform) as never, result, { checks: checks as never });
  });
}

const same = (t) => t.sales;
const totals = (rows, ...keys) => rows.groupBy(...keys).agg((s) => ({ total: fn.sum(s.amount) }));
const running = (t, ...keys) =>
  t.sales.withColumns((s) => ({ amount: fn.count().over({ partitionBy: keys.map((key) => s[key]) }) }));

test('user-activity is separable', () => expect(canShare(userActivity)).toBe(true));

test.each<[string, (t, run) => unknown]>([
  ['a copy', same],
  ['a filter', (t) => t.sales.filter((s) => s.amount.gt(0))],
  ['the interval again, by the same column', (t, run) => t.sales.filter((s) => s.day.within(run.interval))],
  ['a window within a day', (t) => running(t, 'shop', 'day')],
  ['latestBy within a day', (t) => t.sales.latestBy(['day', 'shop'], ['at'])],
  ['distinct, sort and union', (t) => t.sales.union(t.other).distinct().sort('at')],
  ['a lookup', (t) => t.sales.join(t.shops, ['shop'], 'left').drop('opened')],
  ['a lookup from the other side', (t) => t.shops.join(t.sales, ['shop'], 'right').drop('opened')],
  ['a lookup in the first few of a table', (t) => t.sales.join(t.shops.sort('shop').limit(3), ['shop'], 'semi')],
  ['a join by day', (t) => t.sales.join(totals(t.other, 'day', 'shop'), ['shop', 'day'], 'anti')],
  ['a full join by day', (t) => t.sales.join(totals(t.other, 'day'), ['day'], 'full').drop('total')],
])('days can share a run through %s', (_, transform) => expect(canShare(transforming(transform))).toBe(true));

test.each<[string, (t, run) => unknown]>([
  ['a window across days', (t) => running(t, 'shop')],
  ['latestBy across days', (t) => t.sales.latestBy(['shop'], ['at'])],
  ['a limit', (t) => t.sales.sort('amount').limit(10)],
  ['a join across days', (t) => t.sales.join(t.other.select('shop'), ['shop'], 'semi')],
  ['a total of all days', (t) => t.sales.join(totals(t.other, 'shop'), ['shop']).drop('total')],
  ['a join on the day or else', (t) => t.sales.join(t.other, (a, b) => a.day.eq(b.day).or(a.shop.eq(b.shop)), 'semi')],
  ['rows that each day would add', (t) => t.shops.join(t.sales, ['shop'], 'left').drop('opened')],
  ['a moved day', (t) => t.sales.withColumns((s) => ({ day: s.day.plus(1) }))],
  ['the interval by a second column', (t, run) => t.sales.filter((s) => s.at.within(run.interval))],
  ['the interval in a choice', (t, run) => t.sales.filter((s) => s.day.within(run.interval).or(s.amount.gt(0)))],
  ['another interval', (t, run) => t.sales.filter((s) => s.day.within({ ...run.interval, end: '2025-01-01' }))],
  ['the interval as a value', (t, run) => t.sales.withColumns(() => ({ shop: fn.lit(run.interval.start) }))],
  ['other code on one day', (t, run) => (run.interval.start.startsWith('2024-01-02') ? t.other : t.sales)],
  ['row numbers', (t) => t.sales.withColumns(() => ({ amount: fn.call('monotonically_increasing_id', long()) }))],
  ['SQL text', (t) => t.sales.withColumns(() => ({ amount: fn.sql(long())`count(*) OVER ()` }))],
])('days run apart through %s', (_, transform) => expect(canShare(transforming(transform))).toBe(false));

test.each<[boolean, string, unknown]>([
  [true, 'a rule for each row', inRange('amount', { min: 0 })],
  [true, 'a key within a day', warn(unique('shop', 'day'))],
  [true, 'a count, which is taken for each day', minRows(1)],
  [true, 'a reference', references(shops, ['shop'])],
  [false, 'a key that may repeat on another day', unique('shop')],
  [false, 'a query across days', noRows('large', (rows) => totals(rows, 'shop').filter((s) => s.total.gt(9)))],
  [false, 'a rule with SQL text', satisfies('any', () => fn.sql(long())`1`.gt(0))],
  [false, 'a reference to the table itself', references(result, ['shop'])],
  [false, 'a quarantine', quarantine(inRange('amount', { min: 0 }))],
  [false, 'the counts of earlier runs', usualRowCount()],
])('sharing a run is %s with a check of %s', (expected, _, check) =>
  expect(canShare(transforming(same, { checks: [check] }))).toBe(expected),
);

test.each<[boolean, string, object]>([
  [true, 'an alert on failure', { alerts: { onFailure: () => undefined } }],
  [true, 'the days of another zone', { schedule: daily('02:00', { timeZone: 'Asia/Tokyo' }) }],
  [false, 'an alert on success', { alerts: { onSuccess: () => undefined } }],
  [false, 'dependsOnPast', { dependsOnPast: true, schedule: daily('02:00', { start: '2024-01-01' }) }],
])('sharing a run is %s with %s', (expected, _, options) =>
  expect(canShare(transforming(same, { options }))).toBe(expected),
);

test.each<[string, (dag: Dag<object>) => unknown]>([
  ['a lookback', (dag) => dag.write('write', dag.read('read', sales, { window: { lookback: 1 } }), result)],
  ['a whole table', (dag) => dag.write('write', dag.read('read', sales, { window: 'all' }), result)],
  ['an append', (dag) => dag.write('write', dag.read('read', sales), result, { mode: 'append' })],
  ['a write to what is read', (dag) => dag.write('write', dag.read('read', sales), sales.named('default.sales'))],
  ['a task', (dag) => dag.task('tell', dag.write('write', dag.read('read', sales), result), () => 1)],
])('days run apart with %s', (_, define) => expect(canShare(pipeline('p', {}, define))).toBe(false));

test('hours share a run in tables of hours, and not in tables of days', () => {
  const hours = table('hours', { columns: { at: timestamp() }, partitionedBy: hour('at') });
  const copying = (from) =>
    pipeline('p', { schedule: hourly(0) }, (dag) =>
      dag.write('write', dag.read('read', from) as never, from.named('to')),
    );
  const first: [string, string] = ['2024-01-01T00:00Z', '2024-01-01T01:00Z'];
  expect([canShare(copying(hours), first), canShare(copying(sales), first)]).toEqual([true, false]);
});
