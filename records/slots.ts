import type { Database } from './schema';

export interface SlotName {
  readonly url: string;
  readonly name: string;
}

/** Its `url` has no password. */
export interface SlotRecord extends SlotName {
  /** The one that read it last, and the tables that it took. */
  readonly pipeline: string;
  readonly tables: readonly string[];
  readonly maxLagBytes: number;
  /** At the last look that worked. Null if the server had no such slot. */
  readonly lagBytes: number | null;
  readonly lookedMs: number;
  /** What was wrong at the last look. */
  readonly problem: string | null;
}

/** The replication slots that runs have used. Kept here, one is watched even when its pipeline no longer runs. */
export class Slots {
  constructor(private readonly database: Database) {}

  async note({ url, name, pipeline, tables, maxLagBytes }: Omit<SlotRecord, 'lagBytes' | 'lookedMs' | 'problem'>) {
    const use = { pipeline, tables: JSON.stringify(tables), max_lag_bytes: maxLagBytes };
    await this.database
      .insertInto('slots')
      .values({ url, name, ...use, looked_ms: 0 })
      .onConflict((conflict) => conflict.columns(['url', 'name']).doUpdateSet(use))
      .execute();
  }

  async noteLook({ url, name }: SlotName, found: { readonly lagBytes: number | null } | { readonly problem: string }) {
    await this.database
      .updateTable('slots')
      .set({ ...('problem' in found ? found : { lag_bytes: found.lagBytes, problem: null }), looked_ms: Date.now() })
      .where((where) => where.and({ url, name }))
      .execute();
  }

  async all(): Promise<SlotRecord[]> {
    const rows = await this.database
      .selectFrom('slots')
      .select(['url', 'name', 'pipeline', 'tables', 'problem'])
      .select(['max_lag_bytes as maxLagBytes', 'lag_bytes as lagBytes', 'looked_ms as lookedMs'])
      .orderBy('name')
      .orderBy('url')
      .execute();
    return rows.map((row) => ({ ...row, tables: JSON.parse(row.tables) as string[] }));
  }

  async forget({ url, name }: SlotName): Promise<void> {
    await this.database
      .deleteFrom('slots')
      .where((where) => where.and({ url, name }))
      .execute();
  }
}
