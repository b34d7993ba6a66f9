import { join } from 'node:path';
import { Kysely, Migrator, sql, SqliteDialect } from 'kysely';
import Sqlite from 'libsql';
import { migrationsFor } from '../../records/migrations';
import { Records } from '../../records/records';
import type { Tables } from '../../records/schema';
import { scratchFolder } from '../support/scratch';
import { recordsContract } from './records-contract';

recordsContract(() => join(scratchFolder(), 'records.db'));

test('a lease passes on when its holder has stalled past the term, and the holder is told', async () => {
  const file = join(scratchFolder(), 'records.db');
  const [one, other] = [await Records.open(file), await Records.open(file)];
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

test('records from a newer version are refused', async () => {
  const file = join(scratchFolder(), 'records.db');
  await (await Records.open(file)).close();
  new Sqlite(file).exec("INSERT INTO kysely_migration VALUES ('999', '2999-01-01T00:00:00.000Z')");
  await expect(Records.open(file)).rejects.toThrow('they are from a newer Headrace');
});

test.each(['001', '002'])('records of format %s open with all that they hold', async (format) => {
  const file = join(scratchFolder(), 'records.db');
  const old = new Kysely<Tables>({ dialect: new SqliteDialect({ database: new Sqlite(file) }) });
  await new Migrator({
    db: old,
    provider: { getMigrations: () => Promise.resolve(migrationsFor('sqlite')) },
  }).migrateTo(format);
  await sql`INSERT INTO loads (table_name, file_key, file_name, write_id, replaces, state) VALUES ('db.t', 'key', 'a.csv', 'write', 0, 'loaded')`.execute(
    old,
  );
  await sql`INSERT INTO intervals VALUES ('p', 'db', '{}', 0, 1, 'done', 'run', 2, '[]', 'print', '[]')`.execute(old);
  await old.destroy();

  const records = await Records.open(file);
  const span = { from: 0, to: 1 };
  const recordOf = await records.intervals.within({ pipeline: 'p', database: 'db', variant: '{}' }, span);
  expect([await records.loads.keysIn('db.t'), recordOf(span)?.done?.fingerprint]).toEqual([new Set(['key']), 'print']);
  expect(await records.runs.latest({ pipeline: 'p' }, 1)).toEqual([]);
  await records.close();
});
