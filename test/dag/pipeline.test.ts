import {
  changesFolder,
  daily,
  type DatasetRef,
  day,
  days,
  hourly,
  int,
  pipeline,
  string,
  table,
  timestamp,
  unique,
} from 'headrace';
import { z } from 'zod';
import { triggerCycle } from '../../dag/trigger-cycles';
import { readRunInput } from '../../graph/run-input';

const people = table('people', { columns: { name: string() } });
const visits = table('visits', { columns: { name: string(), day: int() }, partitionedBy: day('day') });
const plan = (defined: ReturnType<typeof pipeline>, input = {}) =>
  defined.plan(readRunInput(input, { pipeline: defined, defaultDatabase: 'db' }));

test('edges follow from the values that steps are given', () => {
  const diamond = pipeline('diamond', {}, (dag) => {
    const source = dag.read('read', people);
    const halves = dag.transform('split', source, (rows) => ({ a: rows.limit(1), b: rows.distinct() }));
    dag.write(
      'write',
      dag.transform('merge', { ...halves, source }, (t) => t.a.union(t.b).union(t.source)),
      people.named('out'),
    );
  });
  expect(plan(diamond).steps.map(({ name, after }) => [name, after.map(({ step }) => step)])).toEqual([
    ['read', []],
    ['split', ['read']],
    ['merge', ['split', 'read']],
    ['write', ['merge']],
  ]);
});

test('a pipeline needs a date only if it uses the interval', () => {
  const daily = pipeline('daily', {}, (dag) => dag.read('read', visits));
  const whole = pipeline('whole', {}, (dag) => dag.read('read', visits, { window: 'all' }));
  expect(() => plan(daily)).toThrow('daily needs a date');
  expect(plan(daily, { date: 20240101 }).run.interval).toEqual(days(20240101));
  expect(plan(whole).run.interval).toBeNull();
});

test('parameters are checked, and can choose part of the graph', () => {
  const params = z.object({ copyTo: z.enum(['a', 'b']).optional(), limit: z.number() });
  const copy = pipeline('copy', { params }, (dag) => {
    const rows = dag.read('read', people);
    if (dag.params.copyTo) dag.write('write', rows, people.named(dag.params.copyTo));
  });
  expect(plan(copy, { params: { limit: 1 } }).steps).toHaveLength(1);
  expect(plan(copy, { params: { limit: 1, copyTo: 'b' } }).steps[1]).toMatchObject({ summary: 'to b' });
  expect(() => plan(copy)).toThrow('Parameter limit (--limit) of copy is required.');
  expect(() => plan(copy, { params: { limit: 1, copyTo: 'c' } })).toThrow(
    'Parameter copyTo (--copy-to) of copy is not valid',
  );
  expect(() => plan(copy, { params: { limt: 1 } })).toThrow('copy has no parameter "limt". It has copyTo, limit.');
});

test("a step's retry overrides the pipeline's, which overrides the default", () => {
  const patient = pipeline('patient', { retry: { attempts: 3, delay: '2 seconds' } }, (dag) =>
    dag.read('read', people, { retry: { attempts: 5 } }),
  );
  expect(plan(patient).steps[0]!.retry).toEqual({ attempts: 5, delayMs: 2000, maxDelayMs: 60_000 });
});

test("the fingerprint follows a read's window, and not a step's name", () => {
  const print = (name: string, window?: { lookback: number }) =>
    plan(
      pipeline('p', {}, (dag) => dag.task(name, dag.read('read', visits, { window }), () => 1)),
      { date: 20240101 },
    ).fingerprint;
  expect(print('a')).toBe(print('b'));
  expect(print('a')).not.toBe(print('a', { lookback: 7 }));
});

test("the fingerprint follows a table's zone", () => {
  const print = (timeZone?: string) => {
    const columns = { at: timestamp(), on: int() };
    const zoned = table('zoned', { columns, partitionedBy: day('on', { from: 'at', timeZone }) });
    const reading = pipeline('p', {}, (dag) => dag.task('t', dag.read('read', zoned), () => 1));
    return plan(reading, { date: 20240101 }).fingerprint;
  };
  expect(print('Asia/Tokyo')).not.toBe(print());
});

test('pipelines that trigger each other are found, with the way round', () => {
  const schedule = daily('00:00', { start: '2024-01-01' });
  const link = (from: string, to: string) =>
    pipeline(`${from}-to-${to}`, { schedule, triggeredBy: [visits.named(from)] }, (dag) =>
      dag.write('write', dag.read('read', visits), visits.named(to)),
    );
  expect(triggerCycle([link('a', 'b'), link('b', 'c'), link('a', 'c')])).toBeUndefined();
  expect(triggerCycle([link('a', 'b'), link('b', 'c'), link('c', 'b')])).toEqual(['b-to-c', 'c-to-b', 'b-to-c']);
});

describe('is refused where it is defined', () => {
  let foreign: DatasetRef;
  pipeline('other', {}, (dag) => (foreign = dag.read('read', people)));

  test.each<[string, Parameters<typeof pipeline>[2]]>([
    ['Two steps are named "read"', (dag) => [dag.read('read', people), dag.read('read', people)]],
    ['has no steps', () => undefined],
    ['or there could be a cycle', (dag) => dag.task('a', {}, () => 1, { after: ['b' as never] })],
    ['"soon" is not a duration', (dag) => dag.task('a', {}, () => 1, { timeout: 'soon' as never })],
    ['uses a result of another pipeline', (dag) => dag.transform('t', foreign, (rows) => rows)],
    [
      'must return, without await, a dataset',
      (dag) => dag.transform('t', dag.read('read', people), (rows) => Promise.resolve(rows) as never),
    ],
    [
      'would never run: it feeds no write',
      (dag) => dag.transform('t', dag.read('read', people), (rows) => rows, { checks: [unique('name')] }),
    ],
    ['must be lists under the names a', (dag) => dag.read('read', { a: people }, { checks: { b: [] } as never })],
    ['must be a whole number from 1 to 10,000', (dag) => dag.read('read', people, { retry: { attempts: 0 } })],
  ])('%s', (message, define) => {
    expect(() => pipeline('p', {}, define)).toThrow(message);
  });

  test.each<[string, Parameters<typeof pipeline>[1]]>([
    ['needs a schedule with a start', { dependsOnPast: true }],
    [
      'which triggers it: that is a cycle',
      { schedule: daily('02:00', { start: '2024-01-01' }), triggeredBy: [visits] },
    ],
    ['Part of a day cannot be read from visits', { schedule: hourly() }],
    ['its parameter "x" needs a default', { schedule: daily(), params: z.object({ x: z.string() }) }],
  ])('%s', (message, options) => {
    expect(() => pipeline('p', options, (dag) => dag.write('write', dag.read('read', visits), visits))).toThrow(
      message,
    );
  });

  test('a capture from the log that names no slot', () => {
    const folders = { people: changesFolder('staging', people) };
    expect(() =>
      pipeline('p', {}, (dag) => dag.capture('capture', { url: 'postgres://db' } as never, folders)),
    ).toThrow('needs a url, and a slot');
  });

  test('an hourly write to a table of days', () => {
    expect(() =>
      pipeline('p', { schedule: hourly() }, (dag) =>
        dag.write('write', dag.read('read', visits, { window: 'all' }), visits),
      ),
    ).toThrow('is replaced by whole days');
  });

  test("a parameter that takes one of the run's own flags", () => {
    expect(() => pipeline('p', { params: z.object({ date: z.string() }) }, () => undefined)).toThrow(
      'every run has --date',
    );
  });
});
