import { double, int, long, string } from 'headrace';
import { testPlatform } from 'headrace/testing';

const schema = { name: string(), score: double().nullable(), level: int() };
const rows = [
  { name: 'a', score: 1.5, level: 1 },
  { name: 'b', score: 2, level: 2 },
  { name: 'c', score: null, level: 3 },
];
const scores = testPlatform().createDataset(schema, rows);
const complaint = (assertion: Promise<void>) =>
  assertion.then(
    () => 'it passed',
    (error: unknown) => (error as Error).message,
  );

test('rows match in any order, and a column that is left out is null', async () => {
  await expect(scores).toHaveRows([{ name: 'c', level: 3 }, rows[1]!, rows[0]!]);
  await expect(scores).not.toHaveRows([...rows, rows[0]!]);
});

test('the difference marks the cells, and one missing row does not put the rest out of step', async () => {
  const expected = [{ name: 'z', score: 9, level: 9 }, rows[0]!, { ...rows[1], score: 2.5 }];
  expect((await complaint(expect(scores).toHaveRows(expected))).split('\n')).toEqual([
    'Expected 3 rows and got 3; 1 matched. Cells that differ are in [brackets].',
    '',
    '            name  score  level',
    '──────────  ────  ─────  ─────',
    '- expected  "b"   [2.5]  2',
    '+ actual    "b"   [2]    2',
    '- missing   "z"   9      9',
    '+ extra     "c"   NULL   3',
  ]);
});

test('order and tolerance count when asked for', async () => {
  await expect(scores.sort('name')).toHaveRows(rows, { ordered: true });
  await expect(scores.sort('name')).not.toHaveRows(rows.toReversed(), { ordered: true });
  const near = [{ ...rows[0], score: 1.501 }, ...rows.slice(1)];
  await expect(scores).not.toHaveRows(near);
  await expect(scores).toHaveRows(near, { tolerance: 0.01 });
});

test('an expected row that does not fit the columns is reported before any row is compared', async () => {
  expect(await complaint(expect(scores).toHaveRows([{ nam: 'a' }]))).toBe(
    'Expected row 1 has "nam", which is not among its columns.',
  );
  expect(await complaint(expect(scores).toHaveRows([{ level: '1' }]))).toContain('"level" must be an int');
});

test('toHaveSchema compares names, types, nulls and, if asked, order', async () => {
  const reordered = { level: schema.level, name: schema.name, score: schema.score };
  await expect(scores).toHaveSchema(reordered);
  await expect(scores).not.toHaveSchema(reordered, { ordered: true });
  expect(await complaint(expect(scores).toHaveSchema({ ...schema, level: long() }))).toContain(
    '"level" is int, not long',
  );
  expect(await complaint(expect(scores).toHaveSchema({ ...schema, score: double() }))).toContain(
    '"score" has a null in 1 row',
  );
});
