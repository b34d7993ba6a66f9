import fc from 'fast-check';
import { fn } from 'headrace';
import {
  asLeft,
  asRight,
  groups,
  type LeftRow,
  leftRows,
  plainJoin,
  rightRows,
  SEEDED,
} from '../../support/keyed-rows';

const sum = (values: number[]) => (values.length === 0 ? null : values.reduce((a, b) => a + b));
const present = (values: (number | null)[]) => values.filter((value) => value !== null);

test.each(['inner', 'left', 'right', 'full', 'semi', 'anti'] as const)('a %s join equals two loops', (how) =>
  fc.assert(
    fc.asyncProperty(leftRows, rightRows, async (left, right) => {
      await expect(asLeft(left).join(asRight(right), ['a', 'b'], how)).toHaveRows(plainJoin(left, right, how));
    }),
    SEEDED,
  ),
);

test('a dataset can be joined to itself, on a condition', () =>
  fc.assert(
    fc.asyncProperty(leftRows, async (rows) => {
      const given = asLeft(rows);
      const beaten = given.join(given, (l, r) => l.a.eq(r.a).and(l.left.lt(r.left)), 'semi');
      await expect(beaten).toHaveRows(
        rows.filter((l) => rows.some((r) => l.a !== null && l.a === r.a && l.left < r.left)),
      );
    }),
    SEEDED,
  ));

test('aggregates and pivots equal loops over each group', () =>
  fc.assert(
    fc.asyncProperty(leftRows, async (rows) => {
      const grouped = asLeft(rows).groupBy('a');
      const totals = grouped.agg((e) => ({
        rows: fn.count(),
        values: fn.count(e.b),
        kinds: fn.count_distinct(e.b),
        sum: fn.sum(e.b),
        mean: fn.avg(e.left),
        most: fn.max(e.b),
        big: fn.count_if(e.left.gt(2)),
        all: fn.sort_array(fn.collect_list(e.b)),
      }));
      const each = groups(rows, (row) => row.a);
      await expect(totals).toHaveRows(
        each.map((group) => {
          const values = present(group.map(({ b }) => b)).sort();
          return {
            a: group[0]!.a,
            rows: group.length,
            values: values.length,
            kinds: new Set(values).size,
            sum: sum(values),
            mean: sum(group.map(({ left }) => left))! / group.length,
            most: values.at(-1),
            big: group.filter(({ left }) => left > 2).length,
            all: values,
          };
        }),
      );

      const cell = (group: LeftRow[], b: number) => sum(group.filter((row) => row.b === b).map(({ left }) => left));
      await expect(grouped.pivot('b', [0, 2], (e) => fn.sum(e.left))).toHaveRows(
        each.map((group) => ({ a: group[0]!.a, 0: cell(group, 0), 2: cell(group, 2) })),
      );
    }),
    SEEDED,
  ));

test('windows equal loops over each ordered partition', () =>
  fc.assert(
    fc.asyncProperty(leftRows, fc.integer({ min: -3, max: 1 }), fc.nat(3), async (given, from, width) => {
      // `b` numbers the rows, which makes the order total.
      const rows = given.map((row, b) => ({ ...row, b }));
      const actual = asLeft(rows).withColumns((e) => {
        const [byValue, byRow] = [
          { partitionBy: [e.a], orderBy: [e.left] },
          { partitionBy: [e.a], orderBy: [e.b] },
        ];
        return {
          rank: fn.rank().over(byValue),
          dense: fn.dense_rank().over(byValue),
          running: fn.sum(e.left).over(byValue),
          before: fn.lag(e.left).over(byRow),
          moving: fn.sum(e.left).over({ ...byRow, rows: [from, from + width] }),
          rest: fn.count().over({ ...byRow, rows: [0, Infinity] }),
          near: fn.count().over({ ...byValue, range: [from, from + width] }),
        };
      });

      const inFrame = (offset: number) => offset >= from && offset <= from + width;
      const expected = groups(rows, (row) => row.a).flatMap((group) => {
        const values = group.map(({ left }) => left);
        return group.map((row, at) => ({
          ...row,
          rank: values.filter((value) => value < row.left).length + 1,
          dense: new Set(values.filter((value) => value <= row.left)).size,
          running: sum(values.filter((value) => value <= row.left)),
          before: values[at - 1],
          moving: sum(values.filter((_, index) => inFrame(index - at))),
          rest: values.length - at,
          near: values.filter((value) => inFrame(value - row.left)).length,
        }));
      });
      await expect(actual).toHaveRows(expected);
    }),
    SEEDED,
  ));

test('union, intersect and except equal counting, with columns matched by name', () =>
  fc.assert(
    fc.asyncProperty(leftRows, rightRows, async (left, right) => {
      const [one, other] = [asLeft(left).select('a', 'b'), asRight(right).select('b', 'a')];
      const keyOf = ({ a, b }: { a: unknown; b: unknown }) => `${a} ${b}`;
      const copies = (times: (inLeft: number, inRight: number) => number) =>
        groups([...left, ...right], keyOf).flatMap(([row]) => {
          const count = (rows: (typeof row)[]) => rows.filter((candidate) => keyOf(candidate!) === keyOf(row!)).length;
          return Array.from({ length: times(count(left), count(right)) }, () => ({ a: row!.a, b: row!.b }));
        });

      await expect(one.union(other)).toHaveRows(copies((l, r) => l + r));
      await expect(one.intersect(other)).toHaveRows(copies((l, r) => Math.min(l, r, 1)));
      await expect(one.except(other, { all: true })).toHaveRows(copies((l, r) => l - r));
    }),
    { ...SEEDED, numRuns: 2 },
  ));

test('latestBy keeps the greatest row of each key, with null as least', () =>
  fc.assert(
    fc.asyncProperty(leftRows, async (rows) => {
      const latest = groups(rows, (row) => row.a).map((group) =>
        group.toSorted((x, y) => (x.b ?? -1) - (y.b ?? -1) || x.left - y.left).at(-1)!,
      );
      await expect(asLeft(rows).latestBy(['a'], ['b', 'left'])).toHaveRows(latest);
    }),
    SEEDED,
  ));
