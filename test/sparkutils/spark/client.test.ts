import { SparkError, SparkPlatform } from 'headrace';
import { testPlatform } from 'headrace/testing';
import { SparkClient } from '../../../sparkutils/spark/client/client';
import { SparkConnectService } from '../../../sparkutils/spark/client/proto/service_pb';
import type { Session } from '../../../sparkutils/spark/client/session';
import { Engine } from '../../../sparkutils/spark/engine';
import { choosePort } from '../../../stack/ports';
import { testStack } from '../../../testing/test-stack';
import { startProxy } from '../../support/proxy';

const address = testStack().spark;
const port = Number(/:(\d+)/.exec(address)![1]);
const platform = testPlatform();

const slowly = (rows: number, ms: number) =>
  `SELECT id, try_reflect('java.lang.Thread', 'sleep', ${ms}L) AS slept FROM range(0, ${rows}, 1, ${rows})`;

async function withClient(work: (engine: Engine, idle: Session[]) => Promise<void>, at = address) {
  const client = new SparkClient(at);
  await work(new Engine(client), client['idle']).finally(() => client.close());
}

test('a result of many batches is streamed whole and in order', async () => {
  let expected = 0n;
  const rows = await platform.sql("SELECT id, repeat('x', 100) AS padding FROM range(100000)");
  for await (const { id } of rows.stream()) if (id === expected) expected++;
  expect(expected).toBe(100_000n);
});

test('a query goes on from where it was when its connection is cut, and each row comes once', async () => {
  const proxy = await startProxy(port);
  await withClient(
    async (engine) => {
      const ids: unknown[] = [];
      for await (const batch of engine.batches({ kind: 'sql', text: slowly(8, 200), args: {} })) {
        ids.push(...batch.map(({ id }) => id));
        if (ids.length === 1 || ids.length === 5) proxy.cut();
      }
      expect(ids).toEqual([0n, 1n, 2n, 3n, 4n, 5n, 6n, 7n]);
      expect(proxy.connections()).toBeGreaterThan(1);
    },
    address.replace(`:${port}`, `:${proxy.port}`),
  ).finally(() => proxy.close());
});

test('a query reports progress, and a signal stops its tasks on the server', async () => {
  const stop = new AbortController();
  const reports: number[] = [];
  const onProgress = ({ tasks }: { tasks: number }) => {
    reports.push(tasks);
    if (tasks > 0) stop.abort(new Error('enough'));
  };
  const endless = await platform.with({ signal: stop.signal, onProgress }).sql(slowly(1024, 3_600_000));

  await expect(endless.stream().next()).rejects.toThrow('enough');

  expect(reports).toContain(1024);
  // Those tasks held every core for an hour, so this can only run if they have been stopped.
  expect(await (await platform.sql('SELECT * FROM range(10) WHERE id > 2')).count()).toBe(7);
});

test('leaving a stream early stops the query', async () => {
  const rows = await platform.sql(
    "SELECT try_reflect('java.lang.Thread', 'sleep', if(id = 0, 0L, 3600000L)) FROM range(0, 1024, 1, 1024)",
  );
  const stream = rows.stream();
  await stream.next();
  await stream.return();
  expect(await (await platform.sql('SELECT * FROM range(10) WHERE id > 2')).count()).toBe(7);
});

test("an analysis error has Spark's class and message, without the plan, and is not worth retrying", async () => {
  const error = await platform.sql('SELECT usr_id FROM VALUES (1) AS t(user_id)').catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(SparkError);
  expect(error).toMatchObject({
    errorClass: 'UNRESOLVED_COLUMN.WITH_SUGGESTION',
    sqlState: '42703',
    retryable: false,
    message: expect.stringMatching(/^[^\n]*`usr_id`[^\n]*`user_id`[^\n]*$/),
  });
});

test('an error inside a task is reported as itself, whole, and not as an aborted job', async () => {
  const failing = await platform.sql("SELECT raise_error(repeat('a', 3000) || id) FROM range(1)");
  await expect(failing.collect()).rejects.toMatchObject({
    errorClass: 'USER_RAISED_EXCEPTION',
    retryable: false,
    message: expect.stringMatching(/a{3000}0$/),
  });
});

test('a wrong token is refused, and not retried', async () => {
  const stranger = SparkPlatform.connect(address.replace(/token=.*/, 'token=wrong'), { store: 'memory' });
  await expect(stranger.sql('SELECT 1')).rejects.toMatchObject({
    message: expect.stringContaining('refused the token'),
    retryable: false,
  });
  await stranger.close();
});

test('a server that is not there is named, and worth retrying', async () => {
  const free = await choosePort(0);
  const nowhere = SparkPlatform.connect(`sc://127.0.0.1:${free}`, { store: 'memory' });
  await expect(nowhere.sql('SELECT 1')).rejects.toMatchObject({
    message: `Spark does not answer at 127.0.0.1:${free}.`,
    retryable: true,
  });
  await nowhere.close();
});

describe('sessions', () => {
  const option = async (engine: Engine, key: string) => (await engine.sql(`SET ${key}`))[0]!.value;

  test("one is reused, and what a call has set goes back to the server's value", () =>
    withClient(async (engine, idle) => {
      const tuned = engine.with({ conf: { 'spark.sql.shuffle.partitions': '7', 'spark.wap.id': 'mine' } });
      expect([await option(tuned, 'spark.sql.shuffle.partitions'), await option(tuned, 'spark.wap.id')]).toEqual([
        '7',
        'mine',
      ]);
      expect([await option(engine, 'spark.sql.shuffle.partitions'), await option(engine, 'spark.wap.id')]).toEqual([
        '2',
        '<undefined>',
      ]);
      expect(idle).toHaveLength(1);
    }));

  test("a user's SET does not reach the next call", () =>
    withClient(async (engine) => {
      await engine.submit({ kind: 'sql', text: '/* why not */ SET spark.sql.session.timeZone = Asia/Tokyo', args: {} });
      expect(await option(engine, 'spark.sql.session.timeZone')).toBe('UTC');
    }));

  test('one that the server has ended is replaced, options and all', () =>
    withClient(async (engine, idle) => {
      await engine.sql('SELECT 1');
      await idle[0]!.call(SparkConnectService.method.releaseSession, {});
      expect(await option(engine, 'spark.sql.analyzer.maxIterations')).toBe('5000');
    }));
});
