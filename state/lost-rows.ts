// Whether the rows that runs have written are still there. Each table's metadata is read once, for any number of intervals.
import type { WriteStep } from '../dag/step';
import type { WrittenVersion } from '../graph/footprint';
import { covers, type Span } from '../graph/time/interval';
import type { Provenance, Series } from '../records/intervals';
import type { Records } from '../records/records';
import type { RunRecord } from '../records/runs';
import { readTableAsDataFrame, type SparkPlatform, type Table } from '../sparkutils';
import { overlayOf } from '../sparkutils/stores/environment/overlay';
import { among, partitionsIn } from '../sparkutils/tables/partitions';
import { environmentOfTable } from '../sparkutils/tables/table-name';
import { incarnationOf, type Version } from '../sparkutils/tables/version';
import { memoized } from './memoized';
import type { changesIn } from './table-changes';

/** Among so many of the latest runs, one has written a table that each run replaces. */
const RECENT_RUNS = 50;

export class LostRows {
  private readonly stateOf = memoized(
    ({ name }: Table) => name,
    (table) => stateOf(table, this.platform(), this.records),
  );
  private readonly inEnvironment = memoized(String, (table: string) =>
    this.platform().environments.read(this.platform().engine, table),
  );
  private done: Promise<RunRecord[]> | undefined;
  private recent: Promise<RunRecord[]> | undefined;

  constructor(
    private readonly scope: { readonly series: Series; readonly span: Span },
    private readonly platform: () => SparkPlatform,
    private readonly records: Records,
    private readonly changes: (table: Table) => ReturnType<typeof changesIn>,
  ) {}

  /** The first release kept them only with the run's result. */
  async of({ from, to }: Span, { outputs }: Provenance): Promise<readonly WrittenVersion[]> {
    if (outputs) return outputs;
    const runs = await (this.done ??= this.records.runs.doneWithin(this.scope.series, this.scope.span));
    const run = runs.find(({ span }) => span && span.from <= from && span.to >= to);
    const isAlone = run?.span?.from === from && run.span.to === to;
    return writtenBy(run).map((output) => (isAlone ? { ...output, ofOneInterval: true } : output));
  }

  /** `writes` are the steps that write its table. */
  async isLost(own: WrittenVersion, writes: readonly WriteStep[], span: Span): Promise<boolean> {
    const [write] = writes;
    if (!write) return false;
    if (environmentOfTable(own.table) !== undefined) return this.isLostInEnvironment(own);
    const state = await this.stateOf(write.table);
    if (!state) return true;

    // Each run replaces what the others wrote, and an old interval must not be run again over a newer one.
    const isReplaced = writes.some(({ mode }) => mode === 'replace');
    const { version, rows } = isReplaced ? ((await this.latest(own.table, state.keeps)) ?? own) : own;
    const isForgotten =
      !isReplaced &&
      !covers(
        state.published.filter(({ from, to }) => from < span.to && to > span.from),
        span,
      );
    if (rows === 0 || version === null) return isForgotten && (version === null || !state.keeps(version));
    if (!state.keeps(version) && (await state.isRecreated(version, isForgotten))) return true;
    if (version === state.version) return false;

    if (write.interval && !isReplaced) {
      if ((await state.partitions()).some(among(partitionsIn(write.table, write.interval)))) return false;
      if (own.ofOneInterval && rows !== undefined) return true;
      // The run may have had no rows for this interval. Then nothing has changed there since.
      const changedSince = await this.changes(write.table);
      return changedSince(version, write.interval) && (state.keeps(version) || changedSince(null, write.interval));
    }
    // Appended rows stay in their partitions. A later merge may move rows to others.
    const filled = writes.every(({ mode }) => mode === 'append') ? state.changedBy(version) : [];
    if (filled.length > 0 && !(await state.partitions()).some((partition) => filled.includes(partition))) return true;
    return state.wasEmptiedAfter(version);
  }

  private async isLostInEnvironment({ table, version }: WrittenVersion): Promise<boolean> {
    const { own, production } = await this.inEnvironment(table);
    return !own && (!production || overlayOf(version).changes.length > 0);
  }

  /** The last that stands, if later ones have been rolled back. */
  private async latest(table: string, stands: (version: Version) => boolean): Promise<WrittenVersion | undefined> {
    const runs = await (this.recent ??= this.records.runs.latest(this.scope.series, RECENT_RUNS));
    // Runs may publish in another order than they began in.
    const ended = ({ beganMs, result }: RunRecord) => beganMs + (result?.ms ?? 0);
    const outputs = runs.toSorted((a, b) => ended(b) - ended(a)).flatMap((run) => writtenBy(run).toReversed());
    const own = outputs.filter((output) => output.table === table);
    return own.find(({ version }) => version !== null && stands(version)) ?? own[0];
  }
}

function writtenBy(run: RunRecord | undefined): WrittenVersion[] {
  return (run?.result?.steps ?? []).flatMap(({ written }) =>
    written ? { table: written.table, version: written.snapshot, rows: written.rows } : [],
  );
}

const lazily = <T>(load: () => Promise<T>) => {
  let loaded: Promise<T> | undefined;
  return () => (loaded ??= load());
};

/** Undefined if there is no such table. */
async function stateOf(table: Table, platform: SparkPlatform, records: Records) {
  const { engine, store } = platform;
  const [name, column] = [platform.qualify(table.name), table.partitionedBy?.column];
  const stored = await store.describe(engine, name);
  if (!stored) return undefined;
  const kept = await store.revisionsOf(engine, name, column);
  const parent = kept[0]?.parent ?? null;
  const line = [...(await records.revisions.leadingTo(name, parent)), ...kept];
  const positions = new Map(line.map(({ version }, index) => [version, index]));

  const isWholePast = lazily(async () =>
    parent === null ? !(await store.upkeep?.hasExpired(engine, name)) : line[0]?.parent === null,
  );
  const isEmpty = lazily(async () => (await (await readTableAsDataFrame(platform, name)).limit(1).count()) === 0);
  const lastEmpty = lazily(async () => {
    const snapshots = (await store.upkeep?.snapshotsOf(engine, name, { counted: true })) ?? [];
    const empty = snapshots.findLast(({ state, rows }) => state === 'published' && rows === 0);
    return positions.get(empty?.version ?? '') ?? -1;
  });

  return {
    version: stored.version,
    published: await records.intervals.publishedTo(name),
    partitions: lazily(() => (column ? store.partitionsOf(engine, name, column) : Promise.resolve([]))),
    keeps: (version: Version) => positions.has(version),
    changedBy(version: Version) {
      const changed = line[positions.get(version) ?? -1]?.changed ?? 'all';
      return changed === 'all' ? [] : changed;
    },
    /** Of a version that is not in the table's past: whether that is not just because it has expired. */
    async isRecreated(version: Version, isForgotten: boolean): Promise<boolean> {
      if (incarnationOf(version) !== incarnationOf(stored.version)) return true;
      return store.upkeep ? isWholePast() : isForgotten;
    },
    wasEmptiedAfter: async (version: Version) => (await lastEmpty()) > (positions.get(version) ?? -1) || isEmpty(),
  };
}
