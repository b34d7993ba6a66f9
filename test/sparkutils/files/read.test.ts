import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import {
  array,
  boolean,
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
  writeToFile,
} from 'headrace';
import { testPlatform } from 'headrace/testing';
import { encode } from 'iconv-lite';
import { HEAD_BYTES } from '../../../sparkutils/sources/files/bytes';
import { readFiles } from '../../support/read-files';
import { scratchFile, scratchFolder } from '../../support/scratch';

const read = (content: string | Uint8Array, columns: Schema, options?: FileOptions, name = 'data.csv') =>
  readFiles(scratchFile(name, content), columns, options);
const valuesOf = async (...args: Parameters<typeof read>) => (await read(...args)).rows.map((row) => (row as { v }).v);

describe('what is ambiguous is asked about, and the option settles it', () => {
  test.each<[string, Schema['v'], string, FileOptions, unknown]>([
    [
      'k,v\n1,01/02/2024\n',
      date(),
      'line 2: "v" is "01/02/2024", which can be 2024-02-01 or 2024-01-02. Say which with --date-order',
      { dateOrder: 'mdy' },
      '2024-01-02',
    ],
    [
      'k;v\n1;1.234\n',
      double(),
      '"v" is "1.234", which can be 1.234 or 1234. Say which with --decimal',
      { decimal: 'comma' },
      1234,
    ],
    ['k,v\n1,"1,234"\n', double(), '--decimal', { decimal: 'point' }, 1234],
    ['k,v\n1,1.000\n', int(), '--decimal', { decimal: 'point' }, 1],
    ['k,v\n1,931107\n', date(), '--first-year', { firstYear: 1950, dateOrder: 'ymd' }, '1993-11-07'],
  ])('%j', async (content, v, message, options, value) => {
    // It is no bad row, so the quarantine does not take it either.
    await expect(read(content, { v }, { badRows: 'quarantine' })).rejects.toThrow(message);
    expect(await valuesOf(content, { v }, options)).toEqual([value]);
  });

  test.each([
    ['k,v\na,2.125\nb,"1,5"\n', {}, '"v" is "2.125", which can be'],
    ['a;1,5\nb;2,5\n', { headerLine: 0 }, 'Say which with --separator'],
  ])('%j', async (content, options, message) => {
    await expect(read(content, { k: string(), v: double() }, options)).rejects.toThrow(message);
  });

  test('dates in both orders in one column', async () => {
    await expect(read('v\n13/01/2024\n14/01/2024\n01/15/2024\n', { v: date() })).rejects.toThrow(
      'line 4: "v" is "01/15/2024"',
    );
  });
});

describe('encodings', () => {
  const inPage = (text: string, page: string) => read(encode(`v\n${text}\n`, page), { v: string() });

  test('text that is not Unicode is Windows-1252, with a notice', async () => {
    expect(await inPage('Müller’s café – €€€€', 'windows-1252')).toMatchObject({
      rows: [{ v: 'Müller’s café – €€€€' }],
      notices: [expect.stringContaining('was read as windows-1252')],
    });
  });

  test.each([
    ['東京都千代田区の天気は晴れです。明日は雨が降るでしょう', 'shift_jis'],
    ['Съешь же ещё этих мягких французских булок', 'windows-1251'],
    ['北京', 'gbk'],
    ['Małgorzata Wałęsa', 'windows-1250'],
  ])('%s in %s is read right or refused, and never taken for that', async (text, page) => {
    const outcome = await inPage(text, page).then(({ rows }) => (rows[0] as { v }).v, String);
    expect(outcome === text || outcome.includes('--encoding')).toBe(true);
  });

  test('UTF-8 with a line that is not is refused', async () => {
    const mixed = Buffer.concat([Buffer.from('v\nÉmile\n'), encode('café\n', 'latin1')]);
    await expect(read(mixed, { v: string() })).rejects.toThrow('is UTF-8 in part, but line 3 is not');
  });
});

describe('beyond the head of a file', () => {
  const columns = { k: string().nullable(), v: double().nullable() };
  const clean = `k,v\n#a "b",1.5\n"a,""b""",\n"",2\n${`${'x'.repeat(1000)},1\n`.repeat(HEAD_BYTES / 400)}`;
  const lines = clean.split('\n').length;

  test('a clean file is read by Spark as it is', async () => {
    const { rows, direct } = await read(gzipSync(clean), columns);
    expect([direct, rows.length, ...rows.slice(0, 3)]).toEqual([
      true,
      lines - 2,
      { k: '#a "b"', v: 1.5 },
      { k: 'a,"b"', v: null },
      { k: '', v: 2 },
    ]);
  });

  test.each([
    ['a quoted line break', '"x,1\ny",2\n', { k: 'x,1\ny', v: 2 }],
    ['another spelling', 'x,"1,234.5"\n', { k: 'x', v: 1234.5 }],
    ['a code page', encode('é,1\n', 'latin1'), { k: 'é', v: 1 }],
  ])('%s is still noticed', async (_, tail, last) => {
    const { rows, direct } = await read(Buffer.concat([Buffer.from(clean), Buffer.from(tail)]), columns);
    expect([direct, rows.length]).toEqual([false, lines - 1]);
    expect(rows).toContainEqual(last);
  });

  test('a header that comes again is no row', async () => {
    await expect(read(`${clean}k,v\n`, { k: columns.k })).rejects.toThrow(`line ${lines}: it repeats the header`);
  });

  test('a bad value is named with its line', async () => {
    await expect(read(`${clean}x,2d\n`, columns)).rejects.toThrow(`line ${lines}: "v" is "2d", which is no double.`);
  });

  test('a key that only a late object has is found, as is a second object on a line', async () => {
    const objects = `{"k":"${'x'.repeat(1000)}"}\n`.repeat(HEAD_BYTES / 400);
    expect((await read(`${objects}{"k":"b","V":2}\n`, columns, {}, 'data.jsonl')).rows).toContainEqual({
      k: 'b',
      v: 2,
    });
    expect((await read(`${objects}{"k":"b"} {"k":"c"}\n`, columns, {}, 'data.jsonl')).rows).toContainEqual({
      k: 'c',
      v: null,
    });
  });

  test('a gzip file that is cut short is refused', async () => {
    await expect(read(gzipSync(clean + clean).subarray(0, -20), columns)).rejects.toThrow('cannot be unzipped');
  });
});

test('a column with no name is ignored, but a stray separator that shifts one row is not', async () => {
  const columns = { k: string(), v: string().nullable() };
  expect(await valuesOf('k,v,\na,1,note\nb,2\n', columns)).toEqual(['1', '2']);
  await expect(read('k,v\na,1\nSmith, John,\nb,2\n', columns)).rejects.toThrow('line 3: it has 3 fields');
});

test.each([
  ['a list on one line', '[{"v":"a"},{"v":"x","n":NaN},{"v":"b"}]'],
  ['an indented list', '[\n {"v":"a"},\n {\n  "n":NaN,\n  "items":[\n   {"v":"inner"}\n  ]\n },\n {"v":"b"}\n]'],
  ['lines that are cut short', '{"v":"x",\n{"v":"a"}\n{"v":"x\n{"v":"x","l":[1,\n{"v":"b"}\n{"v":'],
])('in %s, a broken object takes no good one with it and makes up none', async (_, content) => {
  expect(await valuesOf(content, { v: string() }, { badRows: 'quarantine' }, 'a.json')).toEqual(['a', 'b']);
});

test('yes and no are booleans, NA is text in a text column, and more nulls can be named', async () => {
  const columns = { name: string().nullable(), v: boolean().nullable(), on: date().nullable() };
  expect((await read('name,v,on\nNA,Yes,NA\n?,NO,null\nc,?,\n', columns, { nullValues: '?' })).rows).toEqual([
    { name: 'NA', v: true, on: null },
    { name: null, v: false, on: null },
    { name: 'c', v: null, on: null },
  ]);
});

test('JSON keeps all digits and nested values, and a part that does not fit is a bad row', async () => {
  const columns = { id: long(), d: decimal(20, 2), tags: array(int()), at: struct({ x: double() }).nullable() };
  const line = '{"id": 9007199254740993, "d": 123456789012345678.91, "tags": [1, 2], "at": {"x": 1.5}}';
  const row = { id: 9007199254740993n, d: '123456789012345678.91', tags: [1, 2], at: { x: 1.5 } };
  for (const content of [line, `[\n${line}\n]`]) {
    expect((await read(content, columns, {}, 'a.json')).rows).toEqual([row]);
  }
  await expect(read(line.replace('2]', '"two"]'), columns, {}, 'a.json')).rejects.toThrow('line 1: "tags[1]" is "two"');
  await expect(read(`${line}\n{"id": 1,}\n`, columns, {}, 'a.json')).rejects.toThrow(
    'line 2: it is no valid JSON object',
  );
});

test('a Parquet dataset is read with the columns in its folders, and no value is cut to fit', async () => {
  const folder = scratchFolder();
  await writeToFile(testPlatform().createDataset({ V: double() }, [{ V: 1.5 }]), join(folder, 'day=2024-01-31'));
  expect((await readFiles(folder, { v: decimal(5, 2), day: date() })).rows).toEqual([{ v: '1.50', day: '2024-01-31' }]);
  await expect(readFiles(folder, { v: int() })).rejects.toThrow('"v" is "1.5", which is no int');
  await expect(readFiles(folder, { v: timestamp() })).rejects.toThrow('nothing says what it counts');
  await expect(read('not parquet', { v: int() }, {}, 'a.parquet')).rejects.toThrow('a.parquet cannot be read');
});

test('a folder gives its data files at any depth, and a glob those that match', async () => {
  const folder = join(scratchFolder(), 'é [x]');
  mkdirSync(join(folder, 'deep'), { recursive: true });
  const names = ['a.csv', 'deep/b.tsv', '_tmp.csv', '.hidden.csv', 'README.md'];
  for (const name of names) scratchFile(name, `v\n${name}\n`, folder);
  expect((await readFiles(folder, { v: string() })).rows).toEqual([{ v: 'a.csv' }, { v: 'deep/b.tsv' }]);
  expect((await readFiles(join(folder, '*/*.tsv'), { v: string() })).rows).toEqual([{ v: 'deep/b.tsv' }]);
  await expect(readFiles(join(folder, '../*.json'), { v: string() })).rejects.toThrow('No file matches');
});

test.each([
  ['over 16 million characters', `v\n"${'x'.repeat(17_000_000)}`],
  ['more than 10,000 columns', `v${',x'.repeat(10_000)}\n`],
  ['is a zip archive, but no whole .xlsx workbook', 'PK\x03\x04'],
  ['a list that never ends', '[{"v":"a"},\n'],
  ['is not text', Buffer.from(Array.from({ length: 999 }, (_, n) => n % 7))],
])('a file is refused: %s', async (message, content) => {
  await expect(read(content, { v: string() }, {}, 'data')).rejects.toThrow(message);
});

test('random tables in random dialects are read back', async () => {
  const columns = { text: string().nullable(), n: long(), price: decimal(12, 2).nullable(), on: date(), ok: boolean() };
  const row = fc.record({
    text: fc.option(fc.string({ unit: fc.constantFrom(...Array.from('a0 é€,;|\t"\'\\#\r\n')), maxLength: 8 })),
    n: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
    cents: fc.option(fc.integer({ min: 0, max: 2e9 })),
    on: fc.date({ min: new Date('1900-01-01'), max: new Date('2099-01-01'), noInvalidDate: true }),
    ok: fc.boolean(),
  });
  const dialect = fc.record({
    separator: fc.constantFrom(',', ';', '\t', '|'),
    end: fc.constantFrom('\n', '\r\n', '\r'),
    encoding: fc.constantFrom('utf-8', 'utf-8', 'utf-16', 'windows-1252'),
    locale: fc.constantFrom(undefined, undefined, 'en-US', 'de-DE', 'fr-FR', 'de-CH'),
    order: fc.shuffledSubarray([0, 1, 2, 3, 4], { minLength: 5 }),
    title: fc.constantFrom('', '', 'A report'),
    zipped: fc.boolean(),
  });
  const property = fc.asyncProperty(fc.array(row, { maxLength: 12, size: 'max' }), dialect, async (given, how) => {
    // The last row says which of a date's numbers is the day.
    const rows = [...given, { text: 'x', n: 1n, cents: 150, on: new Date('2024-01-31'), ok: true }];
    const { locale, separator, end } = how;
    const cells = rows.map(({ text, n, cents, on, ok }) => [
      text,
      String(n),
      cents === null
        ? null
        : locale
          ? (cents / 100).toLocaleString(locale, { minimumFractionDigits: 2 })
          : (cents / 100).toFixed(2),
      locale ? on.toLocaleDateString(locale, { timeZone: 'UTC' }) : on.toISOString().slice(0, 10),
      locale ? (ok ? 'yes' : 'no') : String(ok),
    ]);
    const field = (cell: string | null) =>
      cell !== null && (/^$|^"|[\r\n]/.test(cell) || cell.includes(separator))
        ? `"${cell.replaceAll('"', '""')}"`
        : (cell ?? '');
    const lines = [Object.keys(columns), ...cells].map((line) =>
      how.order.map((place) => field(line[place]!)).join(separator),
    );
    const text = [...(how.title ? [how.title] : []), ...lines].join(end).replaceAll('\u202f', '\u00a0');
    const bytes = encode(text, how.encoding);

    const options = how.encoding === 'windows-1252' ? { encoding: how.encoding } : {};
    expect((await read(how.zipped ? gzipSync(bytes) : bytes, columns, options)).rows).toEqual(
      rows.map(({ cents, on, ...rest }) => ({
        ...rest,
        price: cents === null ? null : (cents / 100).toFixed(2),
        on: on.toISOString().slice(0, 10),
      })),
    );
  });
  await fc.assert(property, { seed: 20240101, numRuns: 25, endOnFailure: true });
});
