import { Type } from 'avsc';
import { array, date, decimal, double, int, long, stagingFolder, string, timestamp } from 'headrace';
import { requireCompatible } from '../../../sparkutils/sources/staging/drift';
import { fieldsOf } from '../../../sparkutils/dataset/column-type';

const columns = { id: int(), total: decimal(15, 2), at: timestamp(), note: string().nullable() };
const folder = stagingFolder('staging/2024 orders', { columns, open: true });
const judge = (kind: 'table' | 'file', changes: object, known = {}) =>
  requireCompatible(
    { name: 'orders', kind, fields: fieldsOf({ ...columns, ...changes }) },
    folder,
    fieldsOf({ old: int().nullable(), ...known }),
  );

test('types of the same kind are taken, and new columns are added to those that are known', () => {
  const undeclared = judge('table', { id: long(), total: double(), at: date(), Tier: string(), old: long() });
  expect(undeclared).toEqual(fieldsOf({ old: long().nullable(), tier: string().nullable() }));
});

test.each([
  [{ id: string() }, '"id" is string, and is declared as int'],
  [{ total: date() }, '"total" is date, and is declared as decimal(15,2)'],
  [{ old: string() }, '"old" is string, and was int'],
  [{ staged_at: timestamp() }, '"staged_at" is a name'],
])('another change stops, and names its column (%#)', (changes, problem) => {
  for (const kind of ['table', 'file'] as const) expect(() => judge(kind, changes)).toThrow(problem);
});

test('money and times may be text in a file, and not in a table', () => {
  const spelt = { total: string(), at: string() };
  expect(judge('file', spelt)).toHaveLength(1);
  expect(() => judge('table', spelt)).toThrow(/"total" is string.*"at" is string/);
});

test("a folder's .avsc is a schema that another tool can write with", () => {
  const type = Type.forSchema(
    JSON.parse(stagingFolder('a/2024 orders', { columns: { ...columns, tags: array(string()) } }).avsc()),
  );
  const record = { id: 1, total: Buffer.from([1]), at: 1, tags: ['a'] };
  expect([type.isValid({ ...record, note: null }), type.isValid({ ...record, note: null, id: null })]).toEqual([
    true,
    false,
  ]);
});
