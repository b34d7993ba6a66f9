import type { DataFrame, Field } from '../../sparkutils';
import { textTable, toJson } from '../../sparkutils/dataset/text-table';
import type { AnyRow } from '../../sparkutils/plan/value-types';
import { asSeparated } from '../../sparkutils/write/text-output';
import type { Context } from '../context';
import { inMemory, UsageError } from '../usage-error';
import { withTables } from '../with-tables';

type Format = (rows: readonly AnyRow[], fields: readonly Field[], first: boolean) => string;

/** Rows are printed a page at a time, so a result of any size takes little memory. A table repeats its header. */
const PAGE_ROWS = 5000;

const FORMATS = {
  table: (rows, fields, first) => `${first ? '' : '\n'}${textTable(rows, fields)}`,
  jsonl: (rows, fields) => rows.map((row) => toJson(row, { kind: 'struct', fields })).join('\n'),
  csv: (rows, fields, first) => asSeparated(rows, fields, { header: first }),
} satisfies Record<string, Format>;

export async function sql(
  context: Context,
  query: string,
  { format }: { format: keyof typeof FORMATS },
): Promise<void> {
  const { settings, terminal } = context;
  if (settings.sparkMode === 'local') throw inMemory('sql');
  if (query.trim() === '') throw new UsageError('The query is empty.');

  await withTables(context, async ({ platform }) => {
    const result = await platform.sql(query);
    const fields = await result.schema();
    if (fields.length === 0) return;

    let first = true;
    for await (const rows of pages(result)) {
      const text = FORMATS[format](rows, fields, first);
      if (text !== '') await terminal.print(text);
      first = false;
    }
  });
}

/** At least one page, even if it is empty. */
async function* pages(result: DataFrame): AsyncGenerator<AnyRow[]> {
  let page: AnyRow[] = [];
  for await (const row of result.stream()) {
    if (page.length === PAGE_ROWS) {
      yield page;
      page = [];
    }
    page.push(row);
  }
  yield page;
}
