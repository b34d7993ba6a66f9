import {
  array,
  binary,
  boolean,
  type Dag,
  date,
  dateTime,
  decimal,
  double,
  inRange,
  int,
  long,
  quarantine,
  type Schema,
  string,
  struct,
  timestamp,
  unique,
} from 'headrace';
import { newApplication, withRuns } from './application';

/** Writes whatever rows it is given to `totals`, as often as it is called. */
async function writing(setUp: string, columns: Schema, work: (write, sql) => Promise<unknown>) {
  const { url, sql } = await newApplication(setUp);
  let [given, chosen]: [object[], object] = [[], { mode: 'replace' }];
  const define = (dag: Dag<object>) => {
    const rows = dag.extract(
      'make',
      {},
      function* () {
        yield given;
      },
      { columns },
    );
    dag.writePostgres('serve', rows, { url, table: 'totals' }, chosen as never);
  };
  await withRuns(define, (run) =>
    work((rows: object[], options: object, input?: object) => (([given, chosen] = [rows, options]), run(input)), sql),
  );
}

const columns = { id: int(), day: date(), total: decimal(12, 3).nullable() };
const row = (id: number, day: number, total: string | null = '1') => ({ id, day: `2024-01-0${day}`, total });
const listed =
  "SELECT string_agg(concat_ws(' ', id, to_char(day, 'FMDD'), total), ', ' ORDER BY id) AS rows FROM totals";

test('each mode changes just its rows, twice as once, and the table stays the one that it was', () =>
  writing(
    `CREATE TABLE totals ("ID" int PRIMARY KEY, day date, total numeric(8, 2), seen int DEFAULT 7); ALTER TABLE totals RENAME "ID" TO id;
     CREATE INDEX ON totals (day); CREATE ROLE web; GRANT SELECT ON totals TO web; INSERT INTO totals VALUES (9, '2024-01-09', 9)`,
    columns,
    async (write, sql) => {
      const identity = "SELECT oid, relfilenode, relacl FROM pg_class WHERE relname LIKE 'totals%' ORDER BY oid";
      const before = await sql(identity);
      expect((await write([row(1, 1), row(2, 2), row(3, 2)], { mode: 'replace' })).said).toMatch(
        /^Wrote 3 rows to totals in postgres:\/\/postgres@/,
      );
      for (let tries = 0; tries < 2; tries++) {
        await write([row(4, 2, '4')], { mode: { replaceInterval: 'day' } }, { date: '2024-01-02' });
      }
      expect(await sql(listed)).toEqual([{ rows: '1 1 1.00, 4 2 4.00' }]);

      await sql('UPDATE totals SET seen = 0');
      for (let tries = 0; tries < 2; tries++) await write([row(1, 1, null), row(5, 5)], { mode: { merge: ['id'] } });
      expect(await sql(listed)).toEqual([{ rows: '1 1, 4 2 4.00, 5 5 1.00' }]);
      expect(await sql('SELECT array_agg(seen ORDER BY id) AS seen FROM totals')).toEqual([{ seen: [0, 0, 7] }]);
      expect(await sql(identity)).toEqual(before);
    },
  ));

test('what is wrong is refused in words, and the table stays as it was', () =>
  writing(
    "CREATE TABLE totals (id int, day date, total numeric(8, 2) CHECK (total < 100)); INSERT INTO totals VALUES (9, '2024-01-01', 9)",
    columns,
    async (write, sql) => {
      const [replace, byDay] = [{ mode: 'replace' }, { mode: { replaceInterval: 'day' } }];
      const refusals = [
        [[row(1, 1), row(1, 2)], { ...replace, checks: [unique('id')] }, 'check unique(id) failed'],
        [[row(1, 1), row(1, 2)], { mode: { merge: ['id'] } }, 'need a key in "id", and 2 rows have (1)'],
        [[row(1, 1), row(2, 2)], byDay, 'A row lies outside the interval being replaced'],
        [[row(1, 1, '1.005')], replace, /was not written: "total" is a value, which is no decimal\(8,2\)/],
        [[row(1, 1, '100')], replace, 'violates check constraint "totals_total_check"'],
      ] as const;
      for (const [rows, options, message] of refusals) {
        await expect(write(rows, options, { date: '2024-01-01' })).rejects.toThrow(message);
      }
      expect(await sql(listed)).toEqual([{ rows: '9 1 9.00' }]);

      await write([row(1, 1), row(200, 1)], { ...replace, checks: [quarantine(inRange('id', { max: 9 }))] });
      expect(await sql(listed)).toEqual([{ rows: '1 1 1.00' }]);
    },
  ));

test("replacing a table that the application's rows refer to deletes only those that are gone", () =>
  writing(
    `CREATE TABLE totals (id int PRIMARY KEY, day date, total numeric); INSERT INTO totals VALUES (1), (2);
     CREATE TABLE notes (id int REFERENCES totals ON DELETE CASCADE); INSERT INTO notes VALUES (1), (2)`,
    columns,
    async (write, sql) => {
      await write([row(1, 1), row(3, 3)], { mode: 'replace' });
      expect([await sql(listed), await sql('TABLE notes')]).toEqual([[{ rows: '1 1 1.000, 3 3 1.000' }], [{ id: 1 }]]);

      const ofAnotherDay = write([row(3, 1)], { mode: { replaceInterval: 'day' } }, { date: '2024-01-01' });
      await expect(ofAnotherDay).rejects.toThrow('duplicate key value');
      await sql('ALTER TABLE totals ALTER total TYPE money');
      await expect(write([row(1, 1)], { mode: 'replace' })).rejects.toThrow('"total" is money, which may round');
    },
  ));

test('a missing table is created, and every value arrives as it is', () => {
  const types = {
    id: long(),
    flag: boolean(),
    ratio: double(),
    tiny: decimal(20, 12),
    at: timestamp(),
    local: dateTime(),
    bytes: binary(),
    'Odd "name"': string(),
    empty: string(),
    none: string().nullable(),
    words: array(string().nullable()),
    place: struct({ city: string() }),
  };
  const text = '\\.\n"a",\\N\té😀\'); DROP TABLE totals; --';
  const plain = { flag: true, ratio: 0.1 + 0.2, tiny: '0.000000000001', 'Odd "name"': text, empty: '', none: null };
  const nested = { words: ['a,"b"\\', null, 'NULL', ''], place: { city: text } };
  return writing('SELECT', types, async (write, sql) => {
    const times = { at: '2024-01-01T00:30:00.000001+01:00', local: '2024-03-31T01:30:00' };
    await write([{ id: 2n ** 62n + 1n, ...plain, ...nested, ...times, bytes: new Uint8Array([0, 92, 255]) }], {
      mode: { merge: ['id'] },
    });
    expect(await sql("SELECT *, at::text, local::text, encode(bytes, 'hex') AS bytes FROM totals")).toEqual([
      {
        id: '4611686018427387905',
        ...plain,
        ...nested,
        at: '2023-12-31 23:30:00.000001+00',
        local: '2024-03-31 01:30:00',
        bytes: '005cff',
      },
    ]);
    await sql('ALTER TABLE totals ALTER at TYPE timestamp(3)');
    await expect(
      write([{ id: 1, ...plain, ...nested, ...times, bytes: new Uint8Array() }], { mode: 'replace' }),
    ).rejects.toThrow('"at" has a time with more digits than timestamp(3) without time zone keeps');
  });
});
