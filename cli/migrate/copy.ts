// Copying tables from SQLite to PostgreSQL.
import { createHash } from 'node:crypto';
import Sqlite from 'libsql';
import type { Target } from './target';

type Row = Record<string, string | null>;

export interface Copied {
  readonly rows: number;
  /** Whether PostgreSQL had just these rows already, as after a copy that was cut short later on. */
  readonly wasThere: boolean;
}

const BATCH_ROWS = 200;

/** All but SQLite's own, and those in which Kysely notes migrations. */
const TABLES =
  "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%' AND name NOT LIKE 'kysely%'";

/** The target must have the file's tables: all of them empty, or all with the same rows as the file. */
export async function copyTables(file: string, target: Target, signal: AbortSignal): Promise<Copied> {
  const source = new Sqlite(file);
  return copyFrom(source, target, signal).finally(() => source.close());
}

async function copyFrom(source: Sqlite.Database, { query, schema }: Target, signal: AbortSignal): Promise<Copied> {
  const tables = (source.prepare(TABLES).all() as { name: string }[]).map(({ name }) => {
    const columns = source.prepare('SELECT name FROM pragma_table_info(?)').all(name) as { name: string }[];
    // As text, since no JavaScript number holds every whole number of theirs.
    const selected = columns.map((column) => `CAST("${column.name}" AS text) AS "${column.name}"`).join(', ');
    const there = schema === undefined ? `"${name}"` : `"${schema}"."${name}"`;
    return {
      name,
      there,
      inSource: () => batchesOf(source.prepare(`SELECT ${selected} FROM "${name}"`).iterate() as Iterable<Row>),
      inTarget: () => fetchAll(query, `SELECT ${selected} FROM ${there}`),
    };
  });

  let wasThere = false;
  for (const { there } of tables) {
    await query(`LOCK TABLE ${there} IN EXCLUSIVE MODE`);
    wasThere ||= (await query(`SELECT FROM ${there} LIMIT 1`)).rows.length > 0;
  }

  let rows = 0;
  for (const { name, there, inSource, inTarget } of tables) {
    for (const batch of wasThere ? [] : inSource()) {
      signal.throwIfAborted();
      const insert = `INSERT INTO ${there} SELECT * FROM json_populate_recordset(NULL::${there}, $1)`;
      await query(insert, [JSON.stringify(batch)]).catch((cause: unknown) => {
        throw new Error(`it does not take a row of the table ${name}: ${(cause as Error).message}.`, { cause });
      });
    }
    const [wanted, found] = [await digestOf(inSource()), await digestOf(inTarget())];
    if (wanted.sum !== found.sum) {
      throw new Error(
        wasThere
          ? `its table ${name} differs, so it is in use. Name a database that Headrace has not used.`
          : `its table ${name} did not give back the rows that were written to it.`,
      );
    }
    rows += found.rows;
  }
  return { rows, wasThere };
}

function* batchesOf(rows: Iterable<Row>): Generator<Row[]> {
  let batch: Row[] = [];
  for (const row of rows) {
    if (batch.push(row) < BATCH_ROWS) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

async function* fetchAll(query: Target['query'], select: string): AsyncGenerator<Row[]> {
  await query(`DECLARE copied CURSOR FOR ${select}`);
  for (;;) {
    const { rows } = await query(`FETCH ${BATCH_ROWS} FROM copied`);
    if (rows.length === 0) break;
    yield rows as Row[];
  }
  await query('CLOSE copied');
}

/** A sum of hashes, since the two databases sort text differently. */
async function digestOf(batches: Iterable<Row[]> | AsyncIterable<Row[]>) {
  const digest = { rows: 0, sum: 0n };
  for await (const batch of batches) {
    for (const row of batch) {
      digest.rows++;
      digest.sum += BigInt(
        `0x${createHash('sha256')
          .update(JSON.stringify(Object.values(row)))
          .digest('hex')}`,
      );
    }
  }
  return digest;
}
