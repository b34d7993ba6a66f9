import { once as aborted } from 'node:events';
import { defineConfig, type Pipeline, pipeline } from 'headrace';
import { connect, type Headrace } from 'headrace/client';
import { testPlatform } from 'headrace/testing';
import { z } from 'zod';
import { findTemporal } from '../../client/find-temporal';
import { TASK_QUEUE } from '../../graph/run-plan';
import { rememberLocations } from '../../settings/remembered';
import { identify } from '../../stack/process';
import { writeServices } from '../../stack/state';
import { temporalEnvironment, testRecords } from '../../testing/connections';
import { testStack } from '../../testing/test-stack';
import { silentLogger } from '../../workers/logger';
import { createWorker } from '../../workers/worker';
import { newNamespace } from '../support/namespace';
import { once } from '../support/worker';
import { scratchFolder } from '../support/scratch';
import { eventually } from '../support/waiting';

const greeted: string[] = [];
const params = z.object({ who: z.string(), times: z.number().default(1) });
const greet = pipeline('greet', { params, ...once }, (dag) => {
  dag.task('say', {}, () => {
    if (dag.params.who === 'nobody') throw new Error('Nobody is there');
    greeted.push(dag.params.who);
    return dag.params.who.repeat(dag.params.times);
  });
});
const endless = pipeline('endless', {}, (dag) => {
  dag.task('wait', {}, async (_, run) => {
    await aborted(run.signal, 'abort');
    run.signal.throwIfAborted();
  });
});

let headrace: Headrace;
let stop: () => Promise<void>;

beforeAll(async () => {
  const namespace = await newNamespace();
  const platform = testPlatform();
  const worker = await createWorker({
    connection: (await temporalEnvironment()).nativeConnection,
    namespace,
    taskQueue: TASK_QUEUE,
    pipelines: [greet, endless],
    records: await testRecords(platform),
    platform: () => platform,
    database: platform.database,
    logger: silentLogger(),
  });
  const running = worker.run();
  headrace = await connect({ temporal: { address: testStack().temporal, namespace } });
  stop = async () => {
    worker.shutdown();
    await Promise.all([running, headrace.close()]);
  };
});

// It must end before the preset closes the worker's connection.
describe('with a worker', () => {
  afterAll(() => stop());

  test('a start with an id runs once, also after it has ended, and the id serves no other start', async () => {
    const begin = () => headrace.startRun(greet, { id: 'order 7', params: { who: 'Ann', times: 2 } });
    const [first, second] = await Promise.all([begin(), begin()]);
    expect(await first.result()).toMatchObject({ status: 'done', steps: [{ value: 'AnnAnn' }] });
    const third = await headrace.startRun('greet', { params: { times: 2, who: 'Ann' }, id: 'order 7' });
    expect(await third.result()).toEqual(await (await headrace.getRun(second.id)).result());
    expect(greeted).toEqual(['Ann']);
    await expect(third.cancel()).resolves.toBeUndefined();
    await expect(headrace.startRun(greet, { id: 'order 7', params: { who: 'Bo' } })).rejects.toThrow('is taken');
  });

  test('a run that fails rejects, with its result', async () => {
    const run = await headrace.startRun<typeof greet>('greet', { params: { who: 'nobody' } });
    await expect(run.result()).rejects.toMatchObject({
      name: 'RunError',
      status: 'failed',
      message: expect.stringContaining('Nobody is there'),
      result: { steps: [{ status: 'failed' }] },
    });
  });

  test('a signal ends the wait, and only cancel ends the run', async () => {
    const run = await headrace.startRun(endless);
    await expect(run.result({ signal: AbortSignal.timeout(200) })).rejects.toMatchObject({ name: 'TimeoutError' });
    await eventually(async () => (await headrace.list({ status: 'running' })).some(({ id }) => id === run.id));
    await run.cancel();
    await expect(run.result()).rejects.toMatchObject({ status: 'cancelled', message: `${run.id} was cancelled.` });
  });

  test('a run can be cancelled the moment that it has started', async () => {
    const run = await headrace.startRun(endless);
    await run.cancel();
    await expect(run.result()).rejects.toMatchObject({ name: 'RunError', status: 'cancelled' });
  });

  test('a backfill is awaited and listed', async () => {
    const options = { id: 'january', start: '2024-01-01', end: '2024-01-02', params: { who: 'Cy' } };
    await headrace.startBackfill(greet, options);
    expect(await (await headrace.getBackfill('january')).result()).toMatchObject({ status: 'done', done: 2 });
    expect((await headrace.startBackfill(greet, options)).id).toBe('january');
    await eventually(async () => (await headrace.list({ pipeline: greet })).some(({ kind }) => kind === 'backfill'));
    await expect(headrace.getRun('january')).rejects.toThrow('Use getBackfill');
  });

  test('a mistake does not compile, and is refused before the start', async () => {
    const refusals: [Promise<unknown>, string][] = [
      // @ts-expect-error: who is required
      [headrace.startRun(greet), 'who (--who) of greet is required'],
      // @ts-expect-error: there is no such parameter
      [headrace.startRun(greet, { params: { who: 'A', time: 2 } }), 'no parameter "time"'],
      // @ts-expect-error: it has no parameters
      [headrace.startRun(endless, { params: { who: 'A' } }), 'It has none'],
      // @ts-expect-error: who is text
      [headrace.startBackfill(greet, { start: '2024-01-01', params: { who: 1 } }), 'who (--who) of greet is not valid'],
      // @ts-expect-error: there is no such option
      [headrace.startRun('greet', { day: '2024-01-01' }), 'not "day"'],
      [headrace.startRun(endless, { date: '2024-02-30' }), '2024-02-30'],
      [headrace.startRun('greet', { params: { times: NaN } }), '"times" in the input has a value that JSON cannot'],
      [headrace.startRun(endless, { id: '' }), 'An id must be'],
      [headrace.startBackfill('greet', { concurrency: 0 }), '"concurrency" in the input must be'],
      [headrace.list({ pipeline: "a') OR ('b" }), 'is not the name of a pipeline'],
      [headrace.getRun('nothing'), 'There is no run "nothing"'],
    ];
    await Promise.all(refusals.map(([refused, message]) => expect(refused).rejects.toThrow(message)));
  });

  test('by name, it is the worker that refuses', async () => {
    await expect((await headrace.startRun('gone')).result()).rejects.toThrow('There is no pipeline "gone"');
  });
});

test('one pipeline can stand for another, and a config keeps its list', () => {
  const list = [greet];
  list.push(endless);
  const plain: Pipeline[] = list;
  expect(defineConfig({ pipelines: plain }).pipelines?.map(({ name }) => name)).toEqual(['greet', 'endless']);
});

test('Temporal is found by the options, the environment, or the home that the config last named', () => {
  const [cwd, home, env] = [scratchFolder(), scratchFolder(), { HEADRACE_CACHE: scratchFolder() }];
  const addressOf = (options: object, variables = {}) =>
    findTemporal(options, { ...env, ...variables }, cwd).connection.address;
  expect(() => addressOf({})).toThrow(`Temporal is not running in the home ${cwd}/.headrace`);

  const temporal = { process: identify(process.pid), ports: { grpc: 1234 }, ready: true, kept: true, users: [] };
  writeServices(home, { temporal });
  rememberLocations(cwd, env, { home });
  const outside = { TEMPORAL_ADDRESS: 'localhost:99' };
  expect([addressOf({}), addressOf({}, outside), addressOf({ home }, outside)]).toEqual([
    '127.0.0.1:1234',
    'localhost:99',
    '127.0.0.1:1234',
  ]);
  expect(() => addressOf({ address: 'localhost:99' })).toThrow('Unrecognized key: "address"');
});
