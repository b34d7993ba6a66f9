// Copying what is new in a table of PostgreSQL into a staging folder.
import { int, isNull, notNull } from '../../convert/sql';
import { quoteAll } from '../../errors';
import { type Field, LONG, STRING } from '../../plan/data-type';
import { anyOf, call, type Expression } from '../../plan/expression';
import { filter, type Plan } from '../../plan/plan';
import type { Engine } from '../../spark/engine';
import type { StagingFolder } from '../staging/staging-folder';
import { lowered } from '../table/watermark';
import { type Bookmark, readBookmark, writeBookmark } from './bookmark';
import { columnsToTake, rowsOf, type SourceColumn, type SourceRows, type Taken } from './columns';
import { PostgresTable } from './table';
import type { PostgresAddress } from './url';
import { writeAvroFiles } from './write-avro';

export interface Capture {
  readonly address: PostgresAddress;
  readonly table: string;
  readonly folder: StagingFolder;
  readonly watermark: { readonly column: string; readonly overlap: number } | undefined;
  readonly splitBy: string | undefined;
  readonly connections: number;
  readonly full: boolean;
  /** It is told why more was read than the watermark asked for. */
  readonly notice: (text: string) => void;
}

export interface Captured {
  /** How many rows were to be read when it began. */
  readonly rows: number;
  readonly files: number;
}

/** Fewer rows do not earn a connection and a file of their own. */
const ROWS_PER_CONNECTION = 50_000;

/** The files come first and the bookmark after, so a crash in between captures rows twice and loses none. */
export async function capture(engine: Engine, request: Capture): Promise<Captured> {
  const source = new PostgresTable(engine, request.address, request.table);
  try {
    return await captureFrom(source, request);
  } catch (error) {
    throw source.explain(error);
  }
}

async function captureFrom(table: PostgresTable, request: Capture): Promise<Captured> {
  const { folder, watermark, splitBy, connections } = request;
  const identity = JSON.stringify([request.address.url.replace(/[^/]*@|\?.*/g, ''), request.table, watermark?.column]);
  const bookmark = await readBookmark(folder.path, identity);
  const source = await rowsOf(table);
  const { taken, undeclared } = columnsToTake(table.name, source.columns, folder, bookmark?.undeclared ?? []);
  const named = (name: string | undefined) => taken.find(({ field }) => field.name === name)?.column;
  const [time, spread] = [named(watermark?.column), named(splitBy)];

  const since = (mark: string | null | undefined, plan = source.scan()): Plan =>
    time && mark ? filter(plan, reachingBack(time, mark, watermark?.overlap ?? 0)) : plan;
  const extentFrom = (mark: string | null | undefined) =>
    totals(source, since(mark), {
      rows: COUNT,
      // One mistyped year must not put the mark beyond the rows to come.
      ...(time && { top: time.past ? call('max', time.past) : whole(call('max', time.raw)) }),
      ...(spread && { low: whole(call('min', spread.raw)), high: whole(call('max', spread.raw)) }),
    });
  const tailOf = async (mark: string | null, asJdbcReads = false) => {
    const { rows, digest } = await totals(source, since(mark), { rows: COUNT, digest: digestOf(taken, asJdbcReads) });
    return { rows: Number(rows), digest: String(digest) };
  };

  let extent = await extentFrom(request.full ? null : bookmark?.mark);
  const isOld = time && bookmark?.mark && call('not', reachingBack(time, bookmark.mark, watermark?.overlap ?? 0));
  const reason = !request.full && isOld && (await whyStartOver(source, taken, bookmark, markOf(extent.top), isOld));
  if (reason) {
    request.notice(`${table.name} ${reason}, so all of its rows were captured again.`);
    extent = await extentFrom(null);
  }
  const full = request.full || Boolean(reason);
  const rows = Number(extent.rows);
  const state = {
    source: identity,
    undeclared,
    columns: taken.map(({ field }) => field.name),
    incarnation: source.incarnation,
  };
  const mayBeSame = !full && rows === bookmark?.tail.rows;
  if (mayBeSame && (await tailOf(bookmark.mark, !bookmark.incarnation)).digest === bookmark.tail.digest) {
    if (bookmark.incarnation !== state.incarnation) {
      await writeBookmark(folder.path, { ...state, mark: bookmark.mark, tail: await tailOf(bookmark.mark) });
    }
    return { rows: 0, files: 0 };
  }
  if (rows === 0 && !bookmark) return { rows, files: 0 };

  // Before the rows are read, so that whatever changes meanwhile shows as a difference next time.
  const mark = markOf(extent.top);
  const tail = await tailOf(mark);
  const parts = Math.min(connections, Math.ceil(rows / ROWS_PER_CONNECTION));
  const split = spread && {
    partitionColumn: spread.rawName,
    lowerBound: String(extent.low),
    upperBound: String(extent.high),
    numPartitions: String(parts),
  };
  const input = since(full ? null : bookmark?.mark, source.scan(split && parts > 1 ? split : {}));
  const files = rows === 0 ? 0 : await writeAvroFiles(source.engine, input, taken, folder, table.name);
  await writeBookmark(folder.path, { ...state, mark, tail });
  return { rows, files };
}

/** What has happened to the table that moves no watermark, in words. `top` is the greatest one from the mark on. */
async function whyStartOver(
  source: SourceRows,
  taken: readonly Taken[],
  { mark, incarnation = source.incarnation, columns, undeclared }: Bookmark,
  top: string | null,
  isOld: Expression,
): Promise<string | undefined> {
  if (incarnation !== source.incarnation) return 'has been made anew, truncated or rewritten';
  const isBelow = top === null || (/^-?\d+$/.test(top) ? BigInt(top) < BigInt(mark ?? 0) : top < (mark ?? ''));
  if (isBelow) return `no longer reaches its watermark ${mark}`;

  const isNew = ({ field, isDeclared }: Taken) =>
    columns ? !columns.includes(field.name) : !isDeclared && !undeclared.some(({ name }) => name === field.name);
  const gained = taken.filter(isNew);
  if (gained.length === 0) return undefined;
  const filled = filter(source.scan(), call('and', isOld, anyOf(gained.map(({ column }) => notNull(column.raw)))));
  const { rows } = await totals(source, filled, { rows: COUNT });
  return Number(rows) > 0
    ? `has gained ${quoteAll(gained.map(({ field }) => field.name))}, with values in old rows`
    : undefined;
}

async function totals({ engine }: SourceRows, input: Plan, values: Record<string, Expression>) {
  const named = Object.entries(values).map(([name, value]) => ({ name, value }));
  return (await engine.rows({ kind: 'aggregate', input, keys: [], values: named }))[0] ?? {};
}

const COUNT = call('count', int(1));
const cast = (input: Expression, type: Field['type']): Expression => ({ kind: 'cast', input, type, orNull: false });
const whole = (number: Expression) => cast(call('floor', number), LONG);
const markOf = (top: unknown) => (top as string | number | bigint | null | undefined)?.toString() ?? null;

/** A row whose watermark is null can never be told to be old. */
function reachingBack({ raw, type }: SourceColumn, mark: string, overlap: number): Expression {
  // In the column's own type, or Spark would fetch every row to compare it.
  return call('or', call('>=', raw, lowered(mark, type, overlap)), isNull(raw));
}

/**
 * It does not depend on the order of the rows. Spark's hash skips a null, so each value comes with whether it is one.
 * A bookmark with no incarnation has the digest of the values `asJdbcReads` them.
 */
function digestOf(taken: readonly Taken[], asJdbcReads: boolean): Expression {
  const values = taken
    .map(({ column }) => (asJdbcReads || !column.spelt ? column.raw : column.spelt.value))
    .flatMap((value) => [value, isNull(value)]);
  return cast(call('sum', cast(call('xxhash64', ...values), { kind: 'decimal', precision: 38, scale: 0 })), STRING);
}
