// Files as people and their tools save them.
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import {
  array,
  date,
  decimal,
  double,
  type FileOptions,
  int,
  long,
  type Schema,
  string,
  struct,
  timestamp,
} from 'headrace';
import { HEAD_BYTES } from '../../../sparkutils/sources/files/bytes';
import { withValues } from '../../../sparkutils/sources/files/columns/mapping';
import { numberReadings } from '../../../sparkutils/sources/files/text/numbers';
import { readFiles } from '../../support/read-files';
import { scratchFile } from '../../support/scratch';

const sample = (name: string) => join(__dirname, 'samples', name);
const read = (content: string | Uint8Array, columns: Schema, options?: FileOptions, name = 'data.csv') =>
  readFiles(scratchFile(name, content), columns, options);
const valuesOf = async (...args: Parameters<typeof read>) => (await read(...args)).rows.map((row) => (row as { v }).v);

const events = { id: string(), at: timestamp() };
const NEW_YEAR = [{ id: 'e1', at: '2024-01-01T00:00:00.000000Z' }];

describe('money', () => {
  test.each([
    ['$1,400.00', '1400.00'],
    ['-$5', '-5'],
    ['$-5', '-5'],
    ['($1,400.50)', '-1400.50'],
    ['$ (5.00)', '-5.00'],
    ['(5.00 €)', '-5.00'],
    ['1.234,50 EUR', '1234.50'],
    ['R$ 12,5', '12.5'],
    ['12.50-', '-12.50'],
    ['￥１２，３４５．６', '12345.6'],
    ['△500円', '-500'],
    ['50¢', undefined],
    ['10²', undefined],
    ['12%', undefined],
    ['$5k', undefined],
    ['(-5)', undefined],
    ['-5-', undefined],
    ['5 KGS each', undefined],
    ['$5€', undefined],
  ])('%s is %s', (text, number) => {
    expect([...new Set(Object.values(numberReadings(text)))]).toEqual(number ? [number] : []);
  });

  test('a column is in one currency', async () => {
    expect(await valuesOf('k,v\na,"$1,400.00"\nb,(2.50)\n', { v: decimal(12, 2) })).toEqual(['1400.00', '-2.50']);
    await expect(read('v\n$1\n€1\n', { v: int() })).rejects.toThrow('line 3: "v" is "€1", and an earlier row is in $');
  });
});

test.each([
  ['coalesce(a, b)', true, 'coalesce(A, B)'],
  ['coalesce(a, b)', false, 'coalesce(a, b)'],
  ['-double(trim(`a`)) + b', false, '-double(trim(A)) + B'],
  ["replace(replace(a, '.', ''), ',', '.')", true, "replace(replace(a, '.', ''), ',', '.')"],
  ["concat('-', replace(a, '*', ''))", true, "concat('-', replace(A, '*', ''))"],
  ["to_date(concat(a, ' ', b), 'dd/MM/yyyy H')", true, "to_date(concat(a, ' ', b), 'dd/MM/yyyy H')"],
  ["CASE WHEN a = 'NA' THEN b END", true, "CASE WHEN a = 'NA' THEN B END"],
  [
    "a > -1 AND b >= '2024-01-01' AND a LIKE 'b'",
    false,
    "CAST(A AS DECIMAL(38, 18)) > -1 AND B >= '2024-01-01' AND a LIKE 'b'",
  ],
  ['cast(a AS string) || md5(b) || cast(a AS int)', true, 'cast(a AS string) || md5(b) || cast(A AS int)'],
])('SQL sees values where it computes, and text where it reads text: %s', (sql, isTyped, seen) => {
  expect(withValues(sql, isTyped, (name) => (/^[ab]$/.test(name) ? name.toUpperCase() : undefined))).toBe(seen);
});

describe('times', () => {
  test("a zone's abbreviation is asked about, even where bad rows are quarantined", async () => {
    const content = 'v\n2024-07-01 12:00:00 BST\n1 July 2024 13:00 UTC\n';
    await expect(read(content, { v: timestamp() }, { badRows: 'quarantine' })).rejects.toThrow(/BST.*--assume-zone/);
    expect(await valuesOf(content, { v: timestamp() }, { assumeZone: 'europe/london' })).toEqual([
      '2024-07-01T11:00:00.000000Z',
      '2024-07-01T13:00:00.000000Z',
    ]);
    await expect(read(content, { v: timestamp() }, { assumeZone: 'BST' })).rejects.toThrow('a zone such as');
  });

  test('a bare number counts what the option says, and a column of dates beside it stays one', async () => {
    const content = 'id,at,on\ne1,1704067200,20240131\n';
    await expect(read(content, events)).rejects.toThrow('Say what it counts with --epoch seconds');
    expect((await read(content, { ...events, on: date() }, { epoch: 'seconds' })).rows).toEqual([
      { ...NEW_YEAR[0], on: '2024-01-31' },
    ]);
    expect(await valuesOf('k;v\na;45292,5\n', { v: timestamp() }, { epoch: 'spreadsheet-days' })).toEqual([
      '2024-01-01T12:00:00.000000Z',
    ]);
  });
});

describe('Parquet', () => {
  test('fields are matched by name, and not rounded', async () => {
    const spot = struct({ lat: double(), lon: double(), height: int().nullable() });
    expect(await readFiles(sample('places.parquet'), { spot })).toMatchObject({
      rows: [{ spot: { lat: 50, lon: 10, height: null } }],
      notices: ['It has no spot.height, which is therefore null.'],
    });
    await expect(readFiles(sample('boxes.parquet'), { size: struct({ items: int() }) })).rejects.toThrow(
      '"size.items" is "1.7", which is no int.',
    );
  });

  test('nanoseconds are read at any depth, with and without a zone', async () => {
    expect((await readFiles(sample('pandas.parquet'), events)).rows).toEqual(NEW_YEAR);
    const columns = { n: long(), utc: timestamp(), stops: array(struct({ at: timestamp(), n: long() })) };
    expect((await readFiles(sample('nested-nanoseconds.parquet'), columns, { assumeZone: 'Asia/Tokyo' })).rows).toEqual(
      [{ n: 5n, utc: '1969-12-31T23:59:59.999999Z', stops: [{ at: '2024-07-01T03:00:00.123456Z', n: 7n }] }],
    );
  });
});

describe('JSON', () => {
  const json = (content: string, options?: FileOptions) => read(content, events, options, 'a.json');
  const RECORD = '{"id": "e1", "at": "2024-01-01T00:00:00Z", "tags": [{"id": "]"}]}';

  test('records are found inside an envelope', async () => {
    const content = `{"id": "request", "links": [{"id": 1}],\n"result": {"data": [${RECORD}]}, "next": "[\\""}`;
    expect(await json(content)).toMatchObject({ rows: NEW_YEAR, notices: [expect.stringContaining('"result.data"')] });
    expect((await json(`{"data": [${RECORD}]}\n{"data": []}\n{"data": [${RECORD}]}\n`)).rows).toHaveLength(2);
    await expect(json(`{"data": [\n${RECORD},\n{"id": "e2"}]}`)).rejects.toThrow('line 3: it has no "at"');
    await expect(json(`{"data": [${RECORD},`)).rejects.toThrow('no valid JSON object');
  });

  test('of two lists, neither is guessed', async () => {
    const content = `{"added": [${RECORD}], "removed": [${RECORD}, ${RECORD}]}`;
    await expect(json(content)).rejects.toThrow('"added" and "removed" alike. Say which to take with --records-at.');
    expect((await json(content, { recordsAt: 'added' })).rows).toEqual(NEW_YEAR);
    await expect(json(content, { recordsAt: 'data' })).rejects.toThrow('has no list at "data"');
  });

  test('a number that no double holds is not made infinite', async () => {
    await expect(read('{"v": 1e400}\n', { v: double() }, {}, 'a.jsonl')).rejects.toThrow('"v" is "1e400"');
  });
});

describe('workbooks', () => {
  const sales = { item: string(), amount: decimal(12, 3).nullable(), at: timestamp() };

  test('one sheet needs no option', async () => {
    expect(await readFiles(sample('events.xlsx'), events)).toMatchObject({ rows: NEW_YEAR, notices: [] });
  });

  test('of several that fit, one must be named', async () => {
    const path = sample('months.xlsx');
    await expect(readFiles(path, sales)).rejects.toThrow('"January" and "February". Say which to read with --sheet.');
    expect((await readFiles(path, sales, { sheet: 'january' })).rows).toEqual([
      { item: 'pen', amount: '0.300', at: '2024-01-01T10:00:00.000000Z' },
      { item: '007', amount: '1.234', at: '2024-01-02T08:00:00.123000Z' },
      { item: 'ink', amount: '1400.000', at: '1900-01-01T00:00:00.000000Z' },
    ]);
    await expect(readFiles(path, sales, { sheet: 'February' })).rejects.toThrow('line 4: "amount" is "#NOT-COMPUTED!"');
  });
});

describe('a footer', () => {
  const columns = { v: string().nullable(), amount: decimal(12, 2).nullable() };
  const ROWS = 'v,amount\npen,2.50\nink,4.00\n';

  test.each(['Total,6.50\n', ',6.50\n', 'GRAND TOTAL:,$6.50\n\nGenerated on 2024-01-31,\n(2 rows)\n'])(
    'is left out, with a notice: %j',
    async (footer) => {
      expect(await read(ROWS + footer, columns)).toMatchObject({
        rows: [{ v: 'pen' }, { v: 'ink' }],
        notices: [expect.stringContaining('From line 4 on it has a footer')],
      });
    },
  );

  test('is asked about if it does not add up', async () => {
    await expect(read(`${ROWS}Total,99\n`, columns)).rejects.toThrow(
      '--footer-rows 1, or keep it with --footer-rows 0',
    );
    expect(await valuesOf(`${ROWS}Total,99\n`, columns, { footerRows: 0 })).toEqual(['pen', 'ink', 'Total']);
    expect(await valuesOf(`${ROWS}Total,99\n`, columns, { footerRows: 2 })).toEqual(['pen']);
    expect(await valuesOf(`${ROWS},99\nTotal Wine,105.50\n`, columns)).toHaveLength(4);
  });

  test('is found beyond the head of a file, also a zipped one', async () => {
    const count = Math.ceil(HEAD_BYTES / 400);
    const content = `v,amount\n${`${'x'.repeat(1000)},1\n`.repeat(count)}Total,${count}\n`;
    for (const bytes of [content, gzipSync(content)]) expect(await valuesOf(bytes, columns)).toHaveLength(count);
  });
});

test('a column does not stand in for another that is spelt like it', async () => {
  const columns = { price: int().nullable(), 'price %': int() };
  expect((await read('price %\n5\n', columns)).rows).toEqual([{ price: null, 'price %': 5 }]);
});
