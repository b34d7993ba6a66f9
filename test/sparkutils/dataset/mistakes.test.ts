import { compile } from '../../support/compiler';

const PRELUDE = `
  import * as h from 'headrace';
  import { fn, type Dataset, type RowOf } from 'headrace';
  const orders = h.table('orders', {
    columns: { id: h.long(), user_id: h.string(), note: h.string().nullable(), items: h.int(), price: h.decimal(10, 2), at: h.timestamp(), tags: h.array(h.string()) },
  });
  const users = h.table('users', { columns: { user_id: h.string(), name: h.string(), age: h.int().nullable() } });
  declare const o: Dataset<RowOf<typeof orders>>;
  declare const u: Dataset<RowOf<typeof users>>;
  declare const platform: h.SparkPlatform;
  declare const dag: h.Dag<unknown>;
  const mode = 'append';
`;

/** Each mistake, and what the compiler's complaint must say. */
const MISTAKES: [code: string, says: string][] = [
  // Names
  ['o.filter((e) => e.usr_id.eq("a"))', "Property 'usr_id' does not exist"],
  ['o.select("id", "usr_id")', '"usr_id"'],
  ['o.drop("usr_id")', '"usr_id"'],
  ['o.groupBy("usr_id")', '"usr_id"'],
  ['o.sort("usr_id")', '"usr_id"'],
  ['o.latestBy(["user_id"], ["ats"])', '"ats"'],
  ['o.fillNulls({ nte: "" })', "'nte'"],
  ['o.rename({ usr_id: "a" })', 'Column "usr_id" does not exist'],
  ['o.rename({ note: "id" })', 'There is a column "id" already'],
  ['o.drop("note").filter((e) => e.note.isNull())', "Property 'note' does not exist"],
  [
    'o.groupBy("user_id").agg(() => ({ n: fn.count() })).filter((e) => e.price.gt(0))',
    "Property 'price' does not exist",
  ],
  ['o.groupBy("user_id").agg(() => ({ user_id: fn.count() }))', '"user_id" is a key already'],
  ['o.select((e) => ({ p: fn.struct({ x: e.id }).field("y") }))', '"y"'],
  [
    'declare const some: ("id" | "note")[]; o.select(...some).filter((e) => e.note.isNull())',
    "Property 'note' does not exist",
  ],
  [
    'declare const one: "id" | "note"; const x: Dataset<{ note: h.Text }> = o.dropNulls(one)',
    "Types of property 'note' are incompatible",
  ],
  // Types
  ['o.filter((e) => e.items.eq("3"))', "'string' is not assignable to parameter of type 'number"],
  ['o.filter((e) => e.user_id.eq(e.id))', "'bigint' is not assignable to type 'Text"],
  ['o.filter((e) => e.user_id.eq(e.at))', "'Timestamp' is not assignable to type 'Text"],
  ['o.filter((e) => e.items)', "'Int' is not assignable to type 'boolean"],
  ['o.filter((e) => e.items === e.items)', "'boolean' is not assignable to type 'Column<boolean"],
  ['o.select((e) => ({ x: fn.upper(e.items) }))', "'Int' is not assignable to type 'Text"],
  ['o.select((e) => ({ x: fn.year(e.user_id) }))', "'Text' is not assignable to type 'LocalDate'"],
  ['o.select((e) => ({ x: e.user_id.plus(1) }))', "'Text' is not assignable to type 'Numeric"],
  ['o.select((e) => ({ x: e.items.times(0.5) }))', '0.5 is not a whole number'],
  ['o.select(() => ({ x: 1 }))', "'number' is not assignable to type 'Column<"],
  ['o.select((e) => ({ x: fn.when(e.id.gt(1), e.items).otherwise("none") }))', '\'"none"\' is not assignable'],
  ['o.agg((e) => ({ x: fn.sum(e.user_id) }))', "'Text' is not assignable to type 'Numeric"],
  ['o.explode("note")', '"note"'],
  ['platform.createDataset(users.columns, [{ user_id: "u1" }])', "Property 'name' is missing"],
  // Aggregates and windows
  [
    'o.withColumns((e) => ({ total: fn.sum(e.items) }))',
    '\'"aggregate"\' is not assignable to type \'"row" | "window"\'',
  ],
  ['o.filter((e) => fn.max(e.items).gt(1))', '\'"aggregate"\' is not assignable to type \'"row"\''],
  ['o.groupBy("user_id").agg((e) => ({ n: e.items }))', '\'"row"\' is not assignable to type \'"aggregate"\''],
  ['o.agg((e) => ({ n: fn.sum(fn.count(e.id)) }))', '\'"aggregate"\' is not assignable to type \'"row"\''],
  ['o.filter((e) => fn.rank().over({ orderBy: [e.at] }).eq(1))', '\'"window"\' is not assignable to type \'"row"\''],
  ['o.withColumns(() => ({ n: fn.rank() }))', "'WindowFunction<Int>'"],
  ['o.withColumns((e) => ({ n: fn.rank().over({ partitionBy: [e.user_id] }) }))', "Property 'orderBy' is missing"],
  // Joins and unions
  ['o.join(u, ["name"])', '"name"'],
  ['o.join(u.rename({ name: "note" }), ["user_id"])', 'Both sides have a column "note"'],
  ['o.join(u.rename({ user_id: "id" }), ["id"])', 'Key "id" is long on the left and string on the right'],
  ['o.crossJoin(u)', 'Both sides have a column "user_id"'],
  ['h.saltedJoin(o, u, ["user_id"], { how: "full" })', '\'"full"\' is not assignable'],
  ['u.union(u.drop("age"))', 'Column "age" is missing'],
  ['u.union(u.withColumns((e) => ({ age: e.name })))', 'Column "age" is string, and must be int'],
  // Nulls
  ['const x: Dataset<{ name: h.Text }> = o.join(u, ["user_id"], "left")', "Types of property 'name' are incompatible"],
  [
    'const x: Dataset<{ n: h.Long }> = o.agg((e) => ({ n: fn.sum(e.items) }))',
    "'null' is not assignable to type 'bigint'",
  ],
  [
    'h.sessionize(o.withColumns((e) => ({ at: e.note.cast(h.timestamp()), t: e.at })), { by: ["id"], at: "at", gapMinutes: 1, as: "s" })',
    '\'"at"\' is not assignable',
  ],
  // Tables
  ['h.writeDatasetToTable(platform, o.drop("at"), orders, { mode })', 'Column "at" is missing'],
  [
    'h.writeDatasetToTable(platform, u.withColumns((e) => ({ extra: e.name })), users, { mode })',
    'Column "extra" is not expected',
  ],
  [
    'h.writeDatasetToTable(platform, o.withColumns((e) => ({ user_id: e.note })), orders, { mode })',
    'Column "user_id" may be null, and must not be',
  ],
  [
    'h.writeDatasetToTable(platform, o.withColumns((e) => ({ items: e.items.div(2) })), orders, { mode })',
    'Column "items" is double, and must be int',
  ],
  [
    'h.writeDatasetToTable(platform, o.withColumns((e) => ({ price: e.price.times(2) })), orders, { mode })',
    'must be decimal(10,2)',
  ],
  [
    'dag.write("w", dag.transform("t", dag.read("r", users), (rows) => rows.drop("age")), users.named("other"))',
    'Column "age" is missing',
  ],
  ['dag.read("r", { users }, { checks: { users: [h.unique("usr_id")] } })', "Property 'usr_id' is missing"],
  [
    'dag.transform("t", dag.read("r", users), (rows) => rows.drop("name"), { checks: [h.unique("name")] })',
    "Property 'name' is missing",
  ],
  ['dag.read("r", orders, { checks: [h.inRange("note", { min: 0 })] })', "Types of property 'note' are incompatible"],
  [
    'dag.read("r", orders, { checks: [h.warn(h.oneOf("items", ["a"]))] })',
    "Types of property 'items' are incompatible",
  ],
  [
    'dag.read("r", orders, { checks: [h.quarantine(h.matches("id", "a"))] })',
    "Types of property 'id' are incompatible",
  ],
  ['dag.read("r", orders, { checks: [h.fresh("note", { days: 1 })] })', "Types of property 'note' are incompatible"],
  [
    'dag.read("r", orders, { checks: [h.references(users, { id: "user_id" })] })',
    "Types of property 'id' are incompatible",
  ],
  ['dag.read("r", orders, { checks: [h.references(users, ["name"])] })', "Property 'name' is missing"],
  ['dag.read("r", orders, { checks: [h.satisfies("s", (e) => e.itms.gt(0))] })', "Property 'itms' does not exist"],
  ['dag.read("r", orders, { window: { watermark: "note" } })', '"note"'],
  ['dag.write("w", dag.read("r", users), users, { mode: { merge: ["usr_id"] } })', '"usr_id"'],
  ['h.table("t", { columns: { day: h.int() }, partitionedBy: h.day("dy") })', '"dy"'],
];

const file = (index: number) => `test/mistake-${index}.ts`;
const { errorsIn } = compile({
  'test/no-mistake.ts': PRELUDE,
  ...Object.fromEntries(MISTAKES.map(([code], index) => [file(index), PRELUDE + code])),
});

test('without a mistake, the file compiles', () => {
  expect(errorsIn('test/no-mistake.ts')).toEqual([]);
});

test.each(MISTAKES.map(([code, says], index) => ({ code, says, index })))('$code', ({ says, index }) => {
  expect(errorsIn(file(index)).join('\n').replaceAll('\\"', '"')).toContain(says);
});
