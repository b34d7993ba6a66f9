import { daily, day, hour, int, month, pipeline, type Table, table, timestamp, writeDatasetToTable } from 'headrace';
import { testPlatform } from 'headrace/testing';
import pino from 'pino';
import { DAY, HOUR } from '../../graph/time/duration';
import { Records } from '../../records/records';
import { describeLateness, dueForLook, freshnessOf, lookAt } from '../../state/freshness';
import { watch } from '../../workers/watch';
import { RunMetrics } from '../../workers/metrics';
import { eventually } from '../support/waiting';

const freshness = { hours: 2 };
const reading = (from: Table) => pipeline('reading', { schedule: daily() }, (dag) => void dag.read('read', from));

async function holding(declared: Table, value: unknown) {
  const [platform, records] = [testPlatform(), await Records.open(':memory:')];
  const rows = platform.createDataset(declared.columns as never, (value === undefined ? [] : [{ at: value }]) as never);
  if (value !== undefined) await writeDatasetToTable(platform, rows, declared as never, { mode: 'append' });
  const now = () => freshnessOf([{ tables: [declared] }], platform.database, records);
  const look = async (spark = () => platform) => (await lookAt((await now())[0]!, spark, records), (await now())[0]!);
  return { platform: () => platform, records, database: platform.database, now, look };
}

test.each([
  [
    table('t', { columns: { at: int() }, partitionedBy: day('at', { timeZone: 'America/Chicago' }), freshness }),
    20240310,
    '2024-03-11T05:00:00Z',
  ],
  [table('t', { columns: { at: int() }, partitionedBy: month('at'), freshness }), 202402, '2024-03-01T00:00:00Z'],
  [
    table('t', { columns: { at: timestamp() }, partitionedBy: hour('at'), freshness }),
    '2024-01-01T05:00:00Z',
    '2024-01-01T06:00:00Z',
  ],
])('rows of long ago, written now, count up to the end of their partition (%#)', async (declared, value, end) => {
  const { look } = await holding(declared, value);
  expect(await look()).toMatchObject({ isLate: true, look: { asOfMs: Date.parse(end) } });
});

test('a table is fresh after a write or an empty interval, and is not looked at again until it may matter', async () => {
  const plain = await holding(table('t', { columns: { at: int() }, freshness }), 1);
  expect([(await plain.look()).isLate, dueForLook(await plain.now())]).toEqual([false, []]);

  const daily = await holding(table('t', { columns: { at: int() }, partitionedBy: day('at'), freshness }), 20240101);
  await daily.records.intervals.notePublished(`${daily.database}.t`, { from: Date.now() - DAY, to: Date.now() - HOUR });
  expect((await daily.look()).isLate).toBe(false);
});

test('a look that fails waits its turn, keeps what was known, and makes an unknown table late with the reason', async () => {
  const { look, now } = await holding(table('t', { columns: { at: int() }, freshness }), 1);
  const noSpark = () => {
    throw new Error('Spark is not running.');
  };
  expect([describeLateness(await look(noSpark)), dueForLook(await now())]).toEqual([
    expect.stringContaining('it cannot be looked at. Spark is not running.'),
    [],
  ]);
  expect([(await look()).isLate, (await look(noSpark)).isLate]).toEqual([false, false]);
});

test('a worker that has run nothing still exports what alerts need, and warns of a late table', async () => {
  const declared = table('t', { columns: { at: int() }, freshness });
  const services = await holding(declared, undefined);
  const { records, database } = services;
  const done = pipeline('done', {}, (dag) => dag.task('work', {}, () => 1));
  const run = { id: 'earlier', done: { fingerprint: '', inputs: [] }, triggers: [] };
  await records.intervals.note(done.seriesOf({ database, params: {} }), [{ from: 0, to: DAY }], run);
  const pipelines = [reading(declared), done];

  expect((await new RunMetrics(pipelines, services).asText(0)).split('\n')).toEqual(
    expect.arrayContaining([
      'headrace_newest_interval_end_seconds{pipeline="done"} 86400',
      'headrace_newest_interval_end_seconds{pipeline="reading"} 0',
      'headrace_runs_total{pipeline="reading",status="failed"} 0',
      `headrace_table_late{table="${database}.t"} 1`,
    ]),
  );

  const [lines, ended] = [[] as string[], new AbortController()];
  const watching = watch(pipelines, services, pino({}, { write: (line) => lines.push(line) }), ended.signal);
  await eventually(() => lines.length);
  ended.abort();
  await watching;
  expect(JSON.parse(lines[0]!).msg).toBe(`${database}.t is late: it has no data, and its freshness is 2 hours.`);
});

test.each([{}, { hours: -1 }, { hour: 2 }, '2 hours', { hours: '2' }])('the freshness %j is refused', (given) => {
  expect(() => table('t', { columns: { at: int() }, freshness: given as never })).toThrow('such as { hours: 26 }');
});
