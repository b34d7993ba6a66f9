import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Kysely, Migrator, sql, SqliteDialect } from 'kysely';
import Sqlite from 'libsql';
import { Records } from '../../records/records';
import { MIGRATIONS, type Tables } from '../../records/schema';
import { scratchFolder } from '../support/scratch';

let file: string;
let one: Records;
let other: Records;

beforeEach(async () => {
  file = join(scratchFolder(), 'records.db');
  [one, other] = [await Records.open(file), await Records.open(file)];
});
afterEach(() => Promise.all([one.close(), other.close()]));

describe('a lease', () => {
  test('has one holder at a time, across connections', async () => {
    const events: string[] = [];
    const work = async () => {
      events.push('in');
      await sleep(20);
      events.push('out');
    };
    await Promise.all([one, other, one, other].map(({ leases }) => leases.hold('t', {}, work)));
    expect(events).toEqual(Array.from({ length: 4 }, () => ['in', 'out']).flat());
  });

  test('is given up when its work fails, and does not block another name', async () => {
    await expect(
      one.leases.hold('a', {}, () => other.leases.hold('b', {}, () => Promise.reject(new Error('no')))),
    ).rejects.toThrow('no');
    expect(await other.leases.hold('a', { signal: AbortSignal.abort() }, () => Promise.resolve('held'))).toBe('held');
  });

  test('is waited for only until the signal fires', async () => {
    const waiting = one.leases.hold('t', {}, () =>
      other.leases.hold('t', { signal: AbortSignal.timeout(100) }, () => Promise.resolve()),
    );
    await expect(waiting).rejects.toThrow('aborted');
  });

  test('passes on when its holder has stalled past the term, and the holder is told', async () => {
    const told = await one.leases.hold('t', { termMs: 30 }, (lost) => {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60);
      return other.leases.hold(
        't',
        {},
        () => new Promise((resolve) => lost.addEventListener('abort', () => resolve(lost.reason))),
      );
    });
    expect(told).toMatchObject({ message: expect.stringContaining('The lease on t ran out') });
  });
});

describe('loads', () => {
  const intend = (id: string, replaces = false) =>
    one.loads.intend('t', id, [{ key: `file of ${id}`, name: 'f.csv' }], { replaces });
  const settle = (...published: string[]) => other.loads.settle('t', (id) => Promise.resolve(published.includes(id)));

  test('an intent counts only once its write is known to be published', async () => {
    await intend('committed');
    await intend('crashed');
    expect(await other.loads.keysIn('t')).toEqual(new Set());
    await settle('committed');
    await settle('crashed');
    expect(await other.loads.keysIn('t')).toEqual(new Set(['file of committed']));
  });

  test('a replacing load forgets the earlier ones, but only if it was published', async () => {
    await intend('first');
    await intend('crashed', true);
    await settle('first');
    expect(await one.loads.keysIn('t')).toEqual(new Set(['file of first']));
    await intend('second', true);
    await settle('second');
    expect(await one.loads.keysIn('t')).toEqual(new Set(['file of second']));
  });
});

test('records from a newer version are refused', async () => {
  new Sqlite(file).exec("INSERT INTO kysely_migration VALUES ('999', '2999-01-01T00:00:00.000Z')");
  await expect(Records.open(file)).rejects.toThrow('they are from a newer Headrace');
});

test('records of format 001 open with all that they hold', async () => {
  const file = join(scratchFolder(), 'records.db');
  const old = new Kysely<Tables>({ dialect: new SqliteDialect({ database: new Sqlite(file) }) });
  await new Migrator({ db: old, provider: { getMigrations: () => Promise.resolve(MIGRATIONS) } }).migrateTo('001');
  await sql`INSERT INTO loads VALUES ('db.t', 'key', 'a.csv', 'write', 0, 'loaded')`.execute(old);
  await sql`INSERT INTO intervals VALUES ('p', 'db', '{}', 0, 1, 'done', 'run', 2, '[]', 'print', '[]')`.execute(old);
  await old.destroy();

  const records = await Records.open(file);
  const span = { from: 0, to: 1 };
  const recordOf = await records.intervals.within({ pipeline: 'p', database: 'db', variant: '{}' }, span);
  expect([await records.loads.keysIn('db.t'), recordOf(span)?.done?.fingerprint]).toEqual([new Set(['key']), 'print']);
  await records.close();
});
