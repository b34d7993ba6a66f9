// A user's project with a table of 200 columns and a chain of 50 operations on it.
const TYPES = ['int()', 'string().nullable()', 'double()', 'timestamp()'];

const OPERATIONS = [
  (n) => `.withColumns((e) => ({ added${n}: e.c0.plus(${n}) }))`,
  (n) => `.filter((e) => e.added${n}.gte(0))`,
  (n) => `.rename({ c${4 * n + 2}: 'renamed${n}' })`,
  (n) => `.fillNulls({ c${4 * n + 1}: 'none' })`,
  (n) =>
    n % 2 === 0
      ? `.drop('c${4 * n + 3}')`
      : `.join(rows.select((e) => ({ c0: e.c0, joined${n}: e.c3 })), ['c0'], 'left')`,
];

const wideProject = `
import { type Dataset, double, int, type RowOf, string, table, timestamp } from 'headrace';

export const wide = table('wide', {
  columns: { ${Array.from({ length: 200 }, (_, n) => `c${n}: ${TYPES[n % 4]}`).join(', ')} },
});

export function chain(rows: Dataset<RowOf<typeof wide>>) {
  const result = rows
    ${Array.from({ length: 10 }, (_, n) => OPERATIONS.map((operation) => operation(n + 1)).join('\n    ')).join('\n    ')};
  return result.select('c199', 'added10', 'renamed1', 'c5', 'joined9');
}

export function loop(rows: Dataset<RowOf<typeof wide>>) {
  let result = rows;
  for (let n = 0; n < 150; n++) {
    result = result.withColumns((e) => ({ [\`extra\${n}\`]: e.c4.plus(n) }));
    result = result.withColumns((e) => ({ c0: e.c0.plus(1) }));
  }
  return result;
}
`;

module.exports = { wideProject };
