import { differences } from '../../cli/engines/answers';
import { LONG, STRING, TIMESTAMP } from '../../sparkutils/plan/data-type';

const types = { id: LONG, name: STRING, total: { kind: 'decimal', precision: 25, scale: 2 }, at: TIMESTAMP } as const;
const fields = Object.entries(types).map(([name, type]) => ({ name, type, nullable: true }));
const ada = [9007199254740993n, 'Ada', '12345678901234567890.10', '2024-02-29T23:59:59.000010Z'];
const nulls = [null, null, null, null];
const against = (...rows: unknown[][]) => differences({ fields, rows: [ada, nulls] }, 'Hive', rows);

test.each([
  ['Hive', [9007199254740993n, 'Ada', '12345678901234567890.1', '2024-02-29 23:59:59.00001']],
  ['Trino', ['9007199254740993', 'Ada', '12345678901234567890.10', '2024-02-29 23:59:59.000010 UTC']],
  ['nanoseconds', [9007199254740993n, 'Ada', '12345678901234567890.1000', '2024-02-29 23:59:59.000010000']],
])('the same rows are the same in another order, and in the spelling of %s', (_, row) => {
  expect(against(nulls, row)).toEqual([]);
});

test.each([
  [0, 9007199254740992n, 'id=9007199254740992'],
  [1, 'Ada ', 'name="Ada "'],
  [2, '12345678901234567890.101', 'total=12345678901234567890.101'],
  [3, '2024-02-29 23:59:59.000011', 'at=2024-02-29T23:59:59.000011Z'],
])('the least change in column %i shows both rows', (column, value, shown) => {
  expect(against(ada.with(column, value), nulls)).toEqual([
    'only in Spark: id=9007199254740993 name="Ada" total=12345678901234567890.10 at=2024-02-29T23:59:59.000010Z',
    expect.stringContaining(shown),
  ]);
});

test('a row that repeats differs, and so does the text NULL from a null', () => {
  const repeat = 'only in Hive: id=NULL name=NULL total=NULL at=NULL';
  expect(against(ada, ...Array(6).fill(nulls))).toEqual([repeat, repeat, repeat, 'only in Hive: and 2 more']);
  expect(against(ada, [null, 'NULL', null, null])).toHaveLength(2);
});
