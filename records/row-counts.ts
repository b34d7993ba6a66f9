import type { Span } from '../graph/time/interval';
import type { Series } from './intervals';
import type { Database } from './schema';

/** Months differ in length by a tenth, and a run over two days is not like one over one. */
const ALIKE = 0.15;

/** How many rows finished runs have had at each place where a check counts them. */
export class RowCounts {
  constructor(private readonly database: Database) {}

  async note(series: Series, subject: string, { from, to }: Span, rows: number): Promise<void> {
    await this.database
      .insertInto('row_counts')
      .values({ ...series, subject, start_ms: from, end_ms: to, row_count: rows })
      .onConflict((conflict) =>
        conflict
          .columns(['pipeline', 'database', 'variant', 'subject', 'end_ms', 'start_ms'])
          .doUpdateSet({ row_count: rows }),
      )
      .execute();
  }

  /** The counts of the last spans before this one that are about as long. */
  async before(series: Series, subject: string, { from, to }: Span, limit: number): Promise<number[]> {
    const rows = await this.database
      .selectFrom('row_counts')
      .select('row_count')
      .where((where) => where.and({ ...series, subject }))
      .where('end_ms', '<=', from)
      .where((where) =>
        where.between(
          where('end_ms', '-', where.ref('start_ms')),
          Math.floor((to - from) * (1 - ALIKE)),
          Math.ceil((to - from) * (1 + ALIKE)),
        ),
      )
      .orderBy('end_ms', 'desc')
      .limit(limit)
      .execute();
    return rows.map((row) => row.row_count);
  }
}
