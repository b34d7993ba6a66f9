// The tables in which writes to Delta wait. Each one's name says when it was made, for which table, and by which write.
import { createHash } from 'node:crypto';
import type { Engine } from '../../spark/engine';
import type { Write } from '../../tables/store';
import { parseTableName } from '../../tables/table-name';
import { tablesIn } from '../catalog';

export interface StagedTable {
  readonly name: string;
  readonly madeMs: number;
  /** Undefined if it is for another table, or if its name does not say. */
  readonly writeId: string | undefined;
}

const NAME = /\.headrace_staged_(\d+)_([\da-f]{8})(?:_(\w+))?$/;

const digestOf = (table: string) =>
  createHash('sha256')
    .update(String(parseTableName(table).at(-1)).toLowerCase())
    .digest('hex')
    .slice(0, 8);

export const isStagedTable = (table: string) => NAME.test(table);

export function stagedTableFor({ table, id }: Write): string {
  const parts = [Math.floor(Date.now() / 1000), digestOf(table), id.replace(/\W/g, '_')];
  return table.replace(/[^.]+$/, `headrace_staged_${parts.join('_')}`);
}

/** All in the table's database. */
export async function stagedTablesBeside(engine: Engine, table: string): Promise<StagedTable[]> {
  return (await tablesIn(engine, parseTableName(table).slice(0, -1))).flatMap((name) => {
    const [, seconds, digest, id] = NAME.exec(name) ?? [];
    const writeId = digest === digestOf(table) ? id?.replaceAll('_', '-') : undefined;
    return seconds === undefined ? [] : { name, madeMs: Number(seconds) * 1000, writeId };
  });
}

export async function dropTable(engine: Engine, table: string): Promise<void> {
  await engine.sql('DROP TABLE IF EXISTS IDENTIFIER(:table)', { table });
}
