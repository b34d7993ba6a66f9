import {
  array,
  columnsFor,
  type DataFrame,
  days,
  decimal,
  fn,
  int,
  long,
  string,
  struct,
  table,
  timestamp,
  writeDatasetToTable,
} from 'headrace';
import { testPlatform } from 'headrace/testing';
import { fingerprint } from '../../../sparkutils/plan/fingerprint';
import { everyType, extremes } from '../../support/extremes';

const platform = testPlatform();
const numbers = (...values: (number | null)[]) =>
  platform.createDataset(
    { n: int().nullable() },
    values.map((n) => ({ n })),
  );

describe('values', () => {
  test('every type survives a round trip through Spark, as rows and as literals', async () => {
    expect(await platform.createDataset(everyType, extremes).collect()).toEqual(extremes);
    for (const row of extremes) {
      const literals = Object.fromEntries(
        Object.entries(everyType).map(([name, type]) => [name, fn.lit(row[name] as never, type as never)]),
      );
      expect(
        await numbers(1)
          .select(() => literals)
          .collect(),
      ).toEqual([row]);
    }
  });

  test('a value may be given in a looser form, and comes back in the exact one', async () => {
    const schema = { at: timestamp(), id: long(), price: decimal(5, 2) };
    const given = [
      { at: new Date(1), id: 7, price: 1.5 },
      { at: '2024-01-01 01:00+01:00', id: -1n, price: '1e1' },
    ];
    expect(await platform.createDataset(schema, given).collect()).toEqual([
      { at: '1970-01-01T00:00:00.001000Z', id: 7n, price: '1.50' },
      { at: '2024-01-01T00:00:00.000000Z', id: -1n, price: '10.00' },
    ]);
  });

  test.each([
    [{ int: 2 ** 31 }, '"int" must be an int'],
    [{ int: 1.5 }, 'not 1.5'],
    [{ long: 2 ** 53 }, '"long" must be a long'],
    [{ money: '1.005' }, '"money" must be a decimal(5,2), not "1.005"'],
    [{ money: '1000' }, 'must be a decimal(5,2)'],
    [{ date: '2023-02-29' }, 'must be a date'],
    [{ timestamp: new Date(NaN) }, 'must be a timestamp'],
    [{ string: '\uD800' }, 'must be a string'],
    [{ struct: { name: 'a', tags: [null] } }, '"struct": "tags"[0] cannot be null'],
    [{ id: undefined }, 'Row 1: "id" cannot be left out'],
    [{ idd: 1 }, 'Row 1 has "idd"'],
  ])('%p would lose something, and is refused', (columns, message) => {
    expect(() => platform.createDataset(everyType, [{ id: 1, ...columns } as never])).toThrow(message);
  });

  test('decimals are compared and multiplied exactly', async () => {
    const prices = platform.createDataset({ price: decimal(20, 2) }, [
      { price: '90071992547409.93' },
      { price: '90071992547409.94' },
    ]);
    await expect(
      prices.filter((e) => e.price.eq('90071992547409.93')).select((e) => ({ tenth: e.price.times(0.1) })),
    ).toHaveRows([{ tenth: '9007199254740.993' }]);
  });

  test("an interval holds its start and not its end, by its own zone's days", async () => {
    const given = platform.createDataset({ at: timestamp(), day: int() }, [
      { at: '2024-01-01T06:00:00Z', day: 20240101 },
      { at: '2024-01-02T06:00:00Z', day: 20240102 },
    ]);
    const chicago = { start: '2024-01-01T00:00:00-06:00', end: '2024-01-02T00:00:00-06:00' };
    await expect(given.select((e) => ({ byTime: e.at.within(chicago), byDay: e.day.within(chicago) }))).toHaveRows([
      { byTime: true, byDay: true },
      { byTime: false, byDay: false },
    ]);
  });
});

describe('operations', () => {
  test('sort puts nulls where it is told', async () => {
    const order = async (by: Parameters<ReturnType<typeof numbers>['sort']>[0]) =>
      (await numbers(2, null, 1).sort(by).collect()).map(({ n }) => n);
    expect(await order('n')).toEqual([null, 1, 2]);
    expect(await order((e) => [e.n.desc()])).toEqual([2, 1, null]);
    expect(await order((e) => [e.n.asc({ nulls: 'last' })])).toEqual([1, 2, null]);
  });

  test('withColumns sees the columns as they were, and keeps their places', async () => {
    const swapped = numbers(1)
      .withColumns((e) => ({ m: e.n.plus(1) }))
      .withColumns((e) => ({ n: e.m, m: e.n }))
      .withColumns((e) => ({ n: e.n.times(10) }));
    expect(JSON.stringify(await swapped.collect())).toBe('[{"n":20,"m":1}]');
  });

  test('a random column is computed once, however often it is used', async () => {
    const twice = numbers(1, 2, 3)
      .select(() => ({ r: fn.rand(1) }))
      .select((e) => ({ zero: e.r.minus(e.r) }));
    await expect(twice.distinct()).toHaveRows([{ zero: 0 }]);
  });

  test('a sample is a share of the rows, and the same each time', async () => {
    const half = numbers(...Array(1000).keys()).sample(0.5, { seed: 7 });
    const rows = await half.collect();
    expect(Math.abs(rows.length - 500)).toBeLessThan(60);
    expect(await half.collect()).toEqual(rows);
  });

  test('explode drops a row with no elements, unless it is to be kept', async () => {
    const lists = platform.createDataset({ id: int(), items: array(int()) }, [
      { id: 1, items: [5, 6] },
      { id: 2, items: [] },
    ]);
    const both = [
      { id: 1, items: 5 },
      { id: 1, items: 6 },
    ];
    await expect(lists.explode('items')).toHaveRows(both);
    await expect(lists.explode('items', { keepEmpty: true })).toHaveRows([...both, { id: 2 }]);
  });

  test('a column is not taken for text, nor a fraction for an int', () => {
    expect(() => numbers().select((e) => ({ x: fn.lit([e.n as unknown].join()) }))).toThrow(
      'A column has no value in JavaScript',
    );
    expect(() => numbers().select((e) => ({ x: e.n.times(Math.PI) }))).toThrow('Cast that column with .cast(double())');
  });

  test('the options that the types rely on cannot be changed', () => {
    expect(() => platform.with({ conf: { 'spark.sql.ansi.enabled': 'false' } })).toThrow('must stay true');
  });

  test('two columns that differ only in case are refused', () => {
    expect(() => numbers().withColumns((e) => ({ N: e.n }))).toThrow('"n" and "N" are one column to Spark');
  });

  test('a fingerprint follows the code, and not the interval', () => {
    const print = (day: number, least: number) =>
      fingerprint(numbers().filter((e) => e.n.within(days(day)).and(e.n.gt(least))).relation.plan);
    expect(print(20240101, 1)).toBe(print(20240102, 1));
    expect(print(20240101, 1)).not.toBe(print(20240101, 2));
  });
});

describe('actions', () => {
  test('collect refuses past its limit', async () => {
    await expect(numbers(1, 2, 3).collect({ maxRows: 2 })).rejects.toThrow('more than 2 rows to collect. Use stream()');
    await expect((await platform.sql('SELECT * FROM range(1000000000000)')).collect()).rejects.toThrow(
      'more than 100,000 rows',
    );
    expect(await numbers(1, 2).collect({ maxRows: 2 })).toHaveLength(2);
  });

  test('show prints a table, and says if there is more', async () => {
    const log = jest.spyOn(console, 'log').mockImplementation(() => undefined);
    await numbers(10, null, 3).show(2);
    expect(log).toHaveBeenCalledWith('   n\n────\n  10\nNULL\n(the first 2 rows)');
    log.mockRestore();
  });
});

describe('a DataFrame', () => {
  let frame: DataFrame;
  beforeAll(async () => {
    frame = await platform.sql("SELECT * FROM VALUES (1, 'a', array(1)), (2, NULL, array(NULL)) AS t(id, name, tags)");
  });

  test('becomes a dataset of the columns in a schema', async () => {
    await expect((await frame.as({ id: int() })).filter((e) => e.id.gt(1))).toHaveRows([{ id: 2 }]);
  });

  test('that does not fit is refused, with the columns named', async () => {
    await expect(frame.as({ id: long(), age: int() })).rejects.toThrow('"id" is int, not long; "age" is missing');
    await expect(frame.as({ name: string(), tags: array(int()) })).rejects.toThrow(
      /"name" has a null in 1 row.*"tags" has a null/,
    );
  });

  test('names a wrong column at once', () => {
    expect(() => frame.filter((e) => e.nme!.isNull())).toThrow(
      'Column "nme" does not exist. There are "id", "name" and "tags".',
    );
  });

  test('names all wrong columns in one message', () => {
    for (const wrong of [
      () => frame.select('a', 'id', 'b'),
      () => frame.sort('a', 'b'),
      () => frame.latestBy(['a'], ['b']),
      () => frame.fillNulls({ a: 1, b: 1 }),
      () => frame.join(frame.drop('id', 'name').rename({ tags: 'a' }), ['a', 'b']),
    ]) {
      expect(wrong).toThrow('Columns "a" and "b" do not exist.');
    }
  });
});

test('a list gives a column for each item, and no two may have one name', async () => {
  const multiples = numbers(3).select((e) => columnsFor([2, 5], (factor) => [`by${factor}`, e.n.mul(factor)]));
  await expect(multiples.filter((e) => e.by5.gt(e.by2))).toHaveRows([{ by2: 6, by5: 15 }]);
  expect(() => columnsFor([1, 2], () => ['same', fn.count()])).toThrow('Two columns are named "same"');
});

describe('the rest of Spark', () => {
  test('a function by name has its declared type, and a null that was not declared is an error', async () => {
    await expect(numbers(5).select((e) => ({ f: fn.call('factorial', long(), e.n) }))).toHaveRows([{ f: 120 }]);
    await expect(
      numbers(null)
        .select((e) => ({ f: fn.call('factorial', long(), e.n) }))
        .collect(),
    ).rejects.toThrow('factorial gave a null');
  });

  test('a UDF works in every session, and two of one name stay apart', async () => {
    const scale = (body: string) =>
      fn.udf('scale', { params: { n: int().nullable() }, returns: int().nullable(), body });
    const [twice, thrice] = [scale('n * 2'), scale('n * 3')];
    const scaled = numbers(1, null)
      .filter((e) => twice({ n: e.n }).gt(0))
      .select((e) => ({ a: twice({ n: e.n }), b: thrice({ n: 2 }) }));
    await Promise.all([1, 2, 3].map(() => expect(scaled).toHaveRows([{ a: 2, b: 6 }])));
  });

  test('in a template, backslashes are left to SQL, and a value inside quotes is refused', async () => {
    await expect(
      numbers(12).select((e) => ({ x: fn.sql(string())`regexp_extract(string(${e.n}), '\\d', 0) -- first digit` })),
    ).toHaveRows([{ x: '1' }]);
    expect(() => fn.sql(string())`'%${'a'}%'`).toThrow('cannot stand inside quotes');
    await expect(platform.sql`SELECT 1 -- ${'a'}`).rejects.toThrow('cannot stand inside quotes or a comment');
  });
});

describe.each(['a.b', 'a b', 'a`b', `a'b"c\\`, 'x); DROP TABLE t; --', '*', '${spark.app.name} :p0 ?', '__proto__'])(
  '%s',
  (odd) => {
    const column = <T>(value: T) => Object.fromEntries([[odd, value]]) as Record<string, T>;
    const frame = platform.createDataset({ ...column(string()), n: int() }, [
      { ...column(odd), n: 1 },
      { ...column('plain'), n: 2 },
    ] as never[]) as DataFrame;
    const text = (e) => e[odd] as ReturnType<typeof fn.lit<string>>;

    test('stays a name in every operation, and a value in every kind of function', async () => {
      const same = fn.udf('same', {
        params: column(string()),
        returns: string(),
        body: `\`${odd.replaceAll('`', '``')}\``,
      });
      const chained = frame
        .dropNulls(odd)
        .fillNulls(column(odd))
        .latestBy([odd], [odd])
        .repartition({ by: [odd] })
        .join(frame.select(odd), [odd], 'semi')
        .union(frame.limit(0))
        .withColumns((e) => column(fn.array(text(e))))
        .explode(odd)
        .filter((e) =>
          text(e)
            .eq(odd)
            .and(text(e).isIn([odd]))
            .and(text(e).contains(odd)),
        )
        .groupBy(odd)
        .agg(() => ({ n: fn.count() }))
        .sort(odd)
        .select((e) => ({
          field: fn.struct(column(text(e))).field(odd),
          json: fn.from_json(fn.to_json(fn.struct(column(text(e)))), struct(column(string()))).field(odd),
          replaced: fn.replace(text(e), odd, 'gone'),
          called: fn.call('concat', string(), text(e), odd),
          template: fn.sql(string())`${text(e)} || ${odd}`,
          udf: same(column(text(e))),
        }));
      await expect(chained).toHaveRows([
        { field: odd, json: odd, replaced: 'gone', called: odd + odd, template: odd + odd, udf: odd },
      ]);

      const pivoted = frame
        .rename(column('kind'))
        .groupBy('n')
        .pivot('kind', [odd], () => fn.count());
      await expect(pivoted).toHaveRows([{ n: 1, ...column(1) }, { n: 2 }]);
      await expect(platform.sql`SELECT ${odd} AS value`).toHaveRows([{ value: odd }]);
    });
  },
);

test('odd names stay names in Iceberg, and a table can stand in a query', async () => {
  const iceberg = testPlatform({ store: 'iceberg' });
  const odd = table("${x} 'y'", { columns: { '${spark.app.name}': struct({ 'a.b `c`': int() }) } });
  const rows = [{ '${spark.app.name}': { 'a.b `c`': 1 } }];
  await writeDatasetToTable(iceberg, iceberg.createDataset(odd.columns, rows), odd, { mode: 'append' });
  await expect(iceberg.sql`SELECT * FROM ${odd} WHERE ${1} = 1`).toHaveRows(rows);
});

test('a union that allows missing columns gives them as nulls', async () => {
  const named = platform.createDataset({ id: int(), name: string() }, [{ id: 1, name: 'a' }]);
  const counted = platform.createDataset({ count: int(), id: int() }, [{ count: 5, id: 2 }]);
  await expect(named.union(counted, { allowMissing: true })).toHaveRows([
    { id: 1, name: 'a', count: null },
    { id: 2, name: null, count: 5 },
  ]);
});
