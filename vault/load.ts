import {
  type ChangeTo,
  type Dag,
  type Dataset,
  type DatasetRef,
  date,
  fn,
  type LocalDate,
  type Staged,
  type Table,
  type Timestamp,
  timestamp,
} from 'headrace';
import { rowsAmong } from './changes';
import { type AnyRow, untyped } from './rows';

/** A table of a vault or of what is built on it, and the step that loads it. */
export interface Part<R = unknown> {
  readonly table: Table<R>;
  /** The sources that its rows come from in the end. */
  readonly sources: readonly Table[];
  addTo(load: VaultLoad): DatasetRef<R>;
}

export interface SnapshotDay {
  snapshot_date: LocalDate;
  /** The day's last microsecond, in UTC. */
  snapshot_at: Timestamp;
}

type Given<Inputs> = { readonly [K in keyof Inputs]: Inputs[K] extends DatasetRef<infer R> ? Dataset<R> : never };

export interface VaultOptions {
  /** For the column `record_source`. */
  readonly recordSource: string;
  /** Whether what is built on the raw vault is built anew, and not just added to. */
  readonly rebuild?: boolean;
}

/** Adds the steps of parts to a pipeline, and connects them by their tables. Made by `vaultLoad`. */
export class VaultLoad {
  readonly dag: Dag<unknown>;
  readonly recordSource: string;
  readonly rebuild: boolean;
  /** @internal */
  private readonly records = new Map<string, DatasetRef>();
  /** @internal Of the sources that are captured from a log. */
  readonly changes = new Map<string, DatasetRef>();
  /** @internal */
  private readonly rows = new Map<string, DatasetRef>();

  /** @internal */
  constructor(dag: Dag<unknown>, { recordSource, rebuild = false }: VaultOptions) {
    this.dag = dag;
    this.recordSource = recordSource;
    this.rebuild = rebuild;
  }

  /** Says where a source's records come from, as a rule from `dag.readStaging`. */
  stage<R>(source: Table<R>, records: DatasetRef<Staged<NoInfer<R>>>): void {
    this.records.set(source.name, records);
  }

  /** The same for a source's changes, from a `changesFolder`. Its satellites then record deletes too. */
  stageChanges<R>(source: Table<R>, changes: DatasetRef<Staged<ChangeTo<NoInfer<R>>>>): void {
    const all: DatasetRef = changes;
    this.changes.set(source.name, all);
    this.records.set(
      source.name,
      this.dag.transform(`rows of ${source.name}`, all, (rows) => rowsAmong(untyped(rows))),
    );
  }

  /** Adds a step for each part. One that is built on another must come after it. */
  build(parts: readonly Part[]): void {
    for (const part of parts) {
      const { name } = part.table;
      if (this.rows.has(name)) throw new Error(`${name} must be built once, and before any part that is built on it.`);
      this.rows.set(name, part.addTo(this));
    }
  }

  /** For a part: a source's records. */
  staged<R>(source: Table<R>): DatasetRef<Staged<R>> {
    const records = this.records.get(source.name);
    if (records) return records as DatasetRef<Staged<R>>;
    throw new Error(`Nothing says where the records of ${source.name} come from. Call stage() before build().`);
  }

  /** For a part: another's rows, once this run has loaded them, or as they are if it does not. */
  rowsOf<R>(table: Table<R>): DatasetRef<R> {
    const rows = this.rows.get(table.name) ?? this.dag.read(`read ${table.name}`, table as Table<AnyRow>);
    this.rows.set(table.name, rows);
    return rows as DatasetRef<R>;
  }

  /** For a part: the step that writes the run's days of a table of snapshots, and in a rebuild all its other days too. */
  snapshot<R extends { snapshot_date: LocalDate }, Inputs extends Readonly<Record<string, DatasetRef>>>(
    table: Table<R>,
    inputs: Inputs,
    rowsOn: (inputs: Given<Inputs>, days: Dataset<SnapshotDay>) => Dataset<NoInfer<R>>,
  ): DatasetRef<R> {
    const dated = table as Table<{ snapshot_date: LocalDate }>;
    const written = this.dag.update(
      table.name,
      inputs,
      dated,
      (given, stored, run) => {
        const own = calendar(stored.rows).filter((on) => on.snapshot_date.within(run.interval));
        const days = this.rebuild ? own.union(stored.rows.select('snapshot_date')).distinct() : own;
        const timed = days.withColumns((on) => ({
          snapshot_at: fn.timestampadd('microsecond', -1, fn.date_add(on.snapshot_date, 1).cast(timestamp())),
        }));
        return rowsOn(given as Given<Inputs>, timed.hint('broadcast')) as typeof stored.rows;
      },
      this.rebuild ? { mode: 'replace' } : {},
    );
    return written as DatasetRef<R>;
  }
}

/** The days from 1900 to 2199. Picked out of these, a run's days are no part of its fingerprint. */
function calendar(anyRows: Dataset<unknown>) {
  return anyRows
    .limit(0)
    .agg(() => ({ rows: fn.count() }))
    .select(() => ({ days: fn.sequence(0, 109_572) }))
    .explode('days')
    .select((on) => ({ snapshot_date: fn.date_add(fn.lit('1900-01-01', date()), on.days) }));
}

/**
 * Begins a load of a vault. Its pipeline needs `maxActiveRuns: 1`, and should be the only one that writes these tables.
 *
 * @example
 * const load = vaultLoad(dag, { recordSource: 'shop' });
 * load.stage(orders, dag.readStaging('read', stagingFolder('staging/orders', orders)));
 * load.build([hubOrder, satOrder, dimOrder]);
 */
export function vaultLoad(dag: Dag<unknown>, options: VaultOptions): VaultLoad {
  return new VaultLoad(dag, options);
}
