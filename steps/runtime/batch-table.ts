import { randomUUID } from 'node:crypto';
import type { Field, SparkPlatform, Table } from '../../sparkutils';
import { type Plan, unionOf } from '../../sparkutils/plan/plan';
import { toArrow } from '../../sparkutils/spark/encode/to-arrow';
import type { Version } from '../../sparkutils/tables/version';
import { scratchTable } from '../../state/scratch';

/** Batches on their way to a scratch table. One is written while the next is made, and a lone one needs no table. */
export class BatchTable {
  private table: Table | undefined;
  private held: Uint8Array | undefined;
  private writing: Promise<Version | null> = Promise.resolve(null);

  constructor(
    private readonly platform: SparkPlatform,
    private readonly runId: string,
    private readonly fields: readonly Field[],
  ) {}

  async add(batch: Uint8Array): Promise<void> {
    if (!this.table && !this.held) {
      this.held = batch;
      return;
    }
    await this.writing;
    this.writing = this.append(this.held ? [this.held, batch] : [batch]);
    this.held = undefined;
    // The next call reports it.
    this.writing.catch(() => undefined);
  }

  async rows(): Promise<Plan> {
    const version = await this.writing;
    if (!this.table || version === null) return { kind: 'local', arrow: this.held ?? toArrow([], this.fields) };
    return this.platform.store.scan(this.platform.qualify(this.table.name), version);
  }

  /** Forgets all batches so far. If the table cannot be dropped now, the run's end will. */
  async clear(): Promise<void> {
    await this.writing.catch(() => undefined);
    const { table, platform } = this;
    [this.table, this.held, this.writing] = [undefined, undefined, Promise.resolve(null)];
    if (table) await platform.store.drop(platform.engine, platform.qualify(table.name)).catch(() => undefined);
  }

  private async append(batches: readonly Uint8Array[]): Promise<Version | null> {
    const { store, engine } = this.platform;
    const isNew = !this.table;
    this.table ??= scratchTable(this.runId, this.fields);
    const table = this.platform.qualify(this.table.name);
    if (isNew) await store.openForWriting(engine, table, { fields: this.fields, partitionedBy: [], insertOnly: false });
    const write = { table, id: randomUUID(), change: { kind: 'append' } } as const;
    const staged = await store.stage(engine, write, unionOf(batches.map((arrow) => ({ kind: 'local', arrow }))));
    return store.publish(engine, { ...write, ...staged, filled: [] });
  }
}
