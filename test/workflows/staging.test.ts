import { randomUUID } from 'node:crypto';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decimal, int, pipeline, quarantined, stagingFolder, table, timestamp } from 'headrace';
import { runPipeline, testPlatform } from 'headrace/testing';
import { dropAvro } from '../support/avro';
import { scratchFolder } from '../support/scratch';

const columns = { id: int(), total: decimal(15, 2).nullable() };
const orders = table('orders', { columns: { ...columns, staged_at: timestamp() } });
const TYPES = { ID: 'long', total: 'string' };

function setUp() {
  const [folder, platform] = [scratchFolder(), testPlatform()];
  const run = (...tables: string[]) =>
    runPipeline(
      pipeline('take', {}, (dag) => {
        const staged = dag.readStaging('read', stagingFolder(folder, { columns }));
        for (const name of tables) dag.write(name, staged, orders.named(name), { mode: 'append' });
      }),
      { platform },
    );
  return { folder, run };
}

test('each table takes each whole file once, and invalid records are in the quarantine once', async () => {
  const { folder, run } = setUp();
  const first = await dropAvro(
    folder,
    TYPES,
    [{ ID: 1, total: '9999999999999.99' }, { ID: null }, { ID: 2, total: '0.005' }, { ID: 2 ** 31 }],
    'a.avro',
  );
  const second = await dropAvro(folder, { ID: 'int' }, [{ ID: 3 }]);
  const whole = readFileSync(second);
  for (const [index, length] of [0, 3, 40, whole.length - 1].entries()) {
    writeFileSync(index === 3 ? second : join(folder, `cut${index}.avro`), whole.subarray(0, length));
  }
  writeFileSync(join(folder, '.hidden.avro'), whole);
  writeFileSync(join(folder, 'b.avro.tmp'), whole);

  const begun = await run('early');
  await expect((await begun.read(orders.named('early'))).drop('staged_at')).toHaveRows([
    { id: 1, total: '9999999999999.99' },
  ]);
  expect(begun.result.checks.filter(({ message }) => message?.includes('not whole yet'))).toHaveLength(4);

  writeFileSync(second, whole);
  copyFileSync(first, join(folder, 'the same again.avro'));
  const { read, result } = await run('early', 'late');
  expect(result.steps.flatMap(({ written }) => written?.rows ?? [])).toEqual([1, 2]);
  for (const name of ['early', 'late']) {
    await expect((await read(orders.named(name))).select('id')).toHaveRows([{ id: 1 }, { id: 3 }]);
  }
  await expect((await read(quarantined)).select('reason')).toHaveRows([
    { reason: 'a.avro: it has no "id", which cannot be null.' },
    { reason: 'a.avro: "total" is "0.005", which is no decimal(15,2).' },
    { reason: 'a.avro: "id" is "2147483648", which is no int.' },
  ]);
});

test('a file with another type, one that is no Avro and one that is damaged are named', async () => {
  const { folder, run } = setUp();
  const path = await dropAvro(folder, { ID: 'int', total: 'boolean' }, [{ ID: 1, total: true }], 'a.avro');
  await expect(run('t')).rejects.toThrow(/a\.avro do not fit: "total" is boolean/);
  writeFileSync(path, 'id,total\n');
  await expect(run('t')).rejects.toThrow('a.avro is not an Avro file');

  const bytes = readFileSync(await dropAvro(folder, TYPES, [{ ID: 1, total: '1' }], 'a.avro'));
  writeFileSync(path, bytes.fill(0x7f, bytes.length - 21, bytes.length - 16));
  await expect(run('t')).rejects.toThrow('a.avro cannot be read');
});

test("NiFi's milliseconds are a time, and a number that could count something else needs the option", async () => {
  const folder = scratchFolder();
  const events = table('events', { columns: { at: timestamp() } });
  const take = (options = {}) =>
    runPipeline(
      pipeline('take', {}, (dag) => {
        const staged = dag.readStaging('read', stagingFolder(folder, { columns: events.columns, ...options }));
        dag.write(
          'write',
          dag.transform('pick', staged, (rows) => rows.drop('staged_at')),
          events,
          { mode: 'append' },
        );
      }),
    );
  const times = ['1704067200000', '1704153600', '202401011200'];
  await dropAvro(
    folder,
    { at: 'string' },
    times.map((at) => ({ at })),
  );

  const { read } = await take();
  await expect(read(events)).toHaveRows([{ at: '2024-01-01T00:00:00Z' }]);
  const reasons = (await (await read(quarantined)).collect()).map(({ reason }) => reason);
  expect(reasons).toEqual(Array(2).fill(expect.stringContaining("option epoch: 'seconds'")));
  await expect((await take({ epoch: 'seconds' })).read(events).then((rows) => rows.sort('at').limit(1))).toHaveRows([
    { at: '2024-01-02T00:00:00Z' },
  ]);
});

test("a file with a UUID for a name is read if it is NiFi's, and a column's text stands in for the column", async () => {
  const folder = scratchFolder();
  const events = table('events', { columns: { at: timestamp(), seen: timestamp() }, open: true });
  const types = { at: 'string', at_hrtext_: 'string', seen: 'string', extra: 'int', extra_hrtext_: 'string' };
  const record = {
    at: '1704067200000',
    at_hrtext_: '2024-01-01 00:00:00.000001+00',
    seen: '1704067200000',
    extra: 1,
    extra_hrtext_: '2',
  };
  await dropAvro(folder, types, [record], randomUUID(), 'org.apache.nifi');
  await dropAvro(folder, types, [], randomUUID(), 'org.apache.nifi');
  await dropAvro(folder, types, [record], randomUUID(), 'another.tool');
  for (const content of ['', 'notes']) writeFileSync(join(folder, randomUUID()), content);

  const platform = testPlatform({ store: 'iceberg' });
  const { result } = await runPipeline(
    pipeline('take', {}, (dag) => {
      const staged = dag.readStaging('read', stagingFolder(folder, events));
      dag.write(
        'write',
        dag.transform('pick', staged, (rows) => rows.drop('staged_at')),
        events,
        { mode: 'append' },
      );
    }),
    { platform },
  );
  expect(await (await platform.sql('SELECT * FROM events')).collect()).toEqual([
    { at: '2024-01-01T00:00:00.000001Z', seen: '2024-01-01T00:00:00.000000Z', extra: 2 },
  ]);
  expect(result.checks.flatMap(({ message }) => message ?? [])).toEqual([
    expect.stringMatching(/^NiFi may have cut or rounded "seen"\. .* seen::text AS seen_hrtext_$/),
  ]);
});

test('staged files cannot feed a write that replaces, since that would lose those taken before', () => {
  const replacing = () =>
    pipeline(
      'replace',
      {},
      (dag) => void dag.write('write', dag.readStaging('read', stagingFolder('s', { columns })), orders),
    );
  expect(replacing).toThrow('must feed writes that append or merge');
});
