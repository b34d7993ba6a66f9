// Copying what is new in a table of PostgreSQL into a staging folder.
import { randomBytes } from 'node:crypto';
import { mkdir, open, readdir, rename, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { type Field, STRING, TIMESTAMP } from '../dataset/data-type';
import type { Engine } from '../dataset/engine';
import { call, columnRef, type Expression } from '../dataset/expression';
import { filter, type Plan } from '../dataset/plan';
import { DataError } from '../errors';
import { int } from '../files/sql';
import { lowered } from '../tables/watermark';
import { readBookmark, writeBookmark } from './bookmark';
import { namesake, requireCompatible } from './drift';
import { PostgresTable } from './postgres-table';
import type { PostgresAddress } from './postgres-url';
import type { StagingFolder } from './staging-folder';

export interface Capture {
  readonly address: PostgresAddress;
  readonly table: string;
  readonly folder: StagingFolder;
  readonly watermark: { readonly column: string; readonly overlap: number } | undefined;
  readonly splitBy: string | undefined;
  readonly connections: number;
  readonly full: boolean;
}

export interface Captured {
  /** How many rows were to be read when it began. */
  readonly rows: number;
  readonly files: number;
}

/** Fewer rows do not earn a connection and a file of their own. */
const ROWS_PER_CONNECTION = 50_000;

/** The files come first and the bookmark after, so a crash in between stages rows twice and loses none. */
export async function capture(engine: Engine, request: Capture): Promise<Captured> {
  const source = new PostgresTable(engine, request.address, request.table);
  try {
    return await captureFrom(source, request);
  } catch (error) {
    throw source.explain(error);
  }
}

async function captureFrom(source: PostgresTable, request: Capture): Promise<Captured> {
  const { folder, watermark, splitBy, connections, full } = request;
  const identity = JSON.stringify([request.address.url.replace(/[^/]*@|\?.*/g, ''), request.table, watermark?.column]);
  const bookmark = await readBookmark(folder.path, identity);
  const fields = await source.engine.schema(source.scan());
  const undeclared = requireCompatible(
    { name: source.name, kind: 'table', fields },
    folder,
    bookmark?.undeclared ?? [],
  );
  const taken = fields.filter(({ name }) => namesake([...folder.fields, ...undeclared], name));

  const time = watermark && namesake(fields, watermark.column);
  const since = (mark: string | null | undefined, plan = source.scan()): Plan =>
    time && mark ? filter(plan, reachingBack(time, mark, watermark.overlap)) : plan;
  const totals = async (input: Plan, values: Record<string, Expression>) => {
    const named = Object.entries(values).map(([name, value]) => ({ name, value }));
    return (await source.engine.rows({ kind: 'aggregate', input, keys: [], values: named }))[0] ?? {};
  };
  const tailOf = async (mark: string | null) => {
    const { rows, digest } = await totals(since(mark), { rows: COUNT, digest: digestOf(taken) });
    return { rows: Number(rows), digest: String(digest) };
  };

  const from = full ? null : bookmark?.mark;
  const extent = await totals(since(from), {
    rows: COUNT,
    ...(time && { top: call('max', columnRef(time.name)) }),
    ...(splitBy && { low: call('min', columnRef(splitBy)), high: call('max', columnRef(splitBy)) }),
  });
  const rows = Number(extent.rows);
  const mayBeSame = !full && rows === bookmark?.tail.rows;
  if (rows === 0 || (mayBeSame && (await tailOf(bookmark.mark)).digest === bookmark.tail.digest)) {
    return { rows: 0, files: 0 };
  }

  // Before the rows are read, so that whatever changes meanwhile shows as a difference next time.
  const mark = markAt(extent.top as Top, time);
  const tail = await tailOf(mark);
  const parts = Math.min(connections, Math.ceil(rows / ROWS_PER_CONNECTION));
  const split = splitBy && {
    partitionColumn: splitBy,
    lowerBound: String(extent.low),
    upperBound: String(extent.high),
    numPartitions: String(parts),
  };
  const input = since(from, source.scan(split && parts > 1 ? split : {}));
  const files = await stageFiles(source.engine, { kind: 'project', input, columns: taken.map(inUtc) }, folder.path);
  await writeBookmark(folder.path, { source: identity, mark, tail, undeclared });
  return { rows, files };
}

const COUNT = call('count', int(1));
const cast = (input: Expression, type: Field['type']): Expression => ({ kind: 'cast', input, type, orNull: false });

/** A row whose watermark is null can never be told to be old. */
function reachingBack({ name, type }: Field, mark: string, overlap: number): Expression {
  const floor = lowered(mark, type.kind === 'timestamp_ntz' ? TIMESTAMP : type, overlap);
  // In the column's own type, or Spark would fetch every row to compare it.
  const bound = type.kind === 'timestamp_ntz' ? cast(floor, type) : floor;
  return call('or', call('>=', columnRef(name), bound), call('isnull', columnRef(name)));
}

type Top = string | number | bigint | null | undefined;

/** One mistyped year must not put the mark beyond all rows to come. */
function markAt(top: Top, time: Field | undefined): string | null {
  if (typeof top !== 'string') return top?.toString() ?? null;
  const now = new Date().toISOString().slice(0, time?.type.kind === 'date' ? 10 : undefined);
  return /^\d{4}-/.test(top) && top < now ? top : now;
}

/** It does not depend on the order of the rows. Spark's hash skips a null, so each value comes with whether it is one. */
function digestOf(fields: readonly Field[]): Expression {
  const values = fields.flatMap(({ name }) => [columnRef(name), call('isnull', columnRef(name))]);
  return cast(call('sum', cast(call('xxhash64', ...values), { kind: 'decimal', precision: 38, scale: 0 })), STRING);
}

function inUtc({ name, type }: Field) {
  return { name, value: type.kind === 'timestamp_ntz' ? cast(columnRef(name), TIMESTAMP) : columnRef(name) };
}

const DRAFT = '.capture-';

/** Spark writes into a hidden folder, and each file is then renamed into sight. */
async function stageFiles(engine: Engine, rows: Plan, folder: string): Promise<number> {
  await mkdir(folder, { recursive: true });
  const remove = (name: string) => rm(join(folder, name), { recursive: true, force: true });
  // What an attempt that was killed has left.
  for (const name of await readdir(folder)) if (name.startsWith(DRAFT)) await remove(name);

  const id = `${new Date().toISOString().replace(/[-:.]/g, '')}-${randomBytes(3).toString('hex')}`;
  const draft = resolve(folder, `${DRAFT}${id}`);
  try {
    await engine.writeFiles(rows, 'avro', `file:${draft}`);
    const parts = (await readdir(draft).catch(() => [])).filter((name) => name.endsWith('.avro'));
    if (parts.length === 0) {
      throw new DataError(`Spark cannot see ${folder}. Its machine and the worker's must share it.`);
    }
    for (const [index, part] of parts.entries()) {
      const file = await open(join(draft, part));
      await file.sync().finally(() => file.close());
      await rename(join(draft, part), join(folder, `${id}-${index}.avro`));
    }
    return parts.length;
  } finally {
    await remove(`${DRAFT}${id}`);
  }
}
