import { type Definition, meaningOf } from '../dag/definition';
import { fingerprintOf } from '../dag/fingerprint';
import type { Pipeline } from '../dag/pipeline';
import type { ReadStep, Step, TablePart } from '../dag/step';
import type { Run } from '../graph/run-input';
import type { Span } from '../graph/time/interval';
import type { IntervalRecord, Provenance, Series } from '../records/intervals';
import type { Records } from '../records/records';
import { DataError, table as declare, type SparkPlatform, string, type Table } from '../sparkutils';
import { AccessError } from '../sparkutils/places/place';
import { inWords } from '../sparkutils/errors';
import { partitionsIn } from '../sparkutils/tables/partitions';
import type { Pin } from '../sparkutils/tables/version';
import { definitionsOf } from './environments/inherited';
import { stampFiles } from './file-stamps';
import { LostRows } from './lost-rows';
import { memoized } from './memoized';
import { changesIn } from './table-changes';
import { intervalsIn } from './table-intervals';

/** Which intervals are asked about, and with what parameters. */
interface Scope {
  readonly series: Series;
  readonly params: Run['params'];
  readonly span: Span;
}

/** Compares a pipeline's intervals with its code, its tables and its files as they are now. Each is looked at once. */
export class IntervalChecker {
  private readonly changes = memoized(nameOf, (table) => changesIn(table, this.platform(), this.records));
  private readonly wholeChanges = memoized(String, (name: string) =>
    changesIn(undeclared(name), this.platform(), this.records),
  );
  private readonly has = memoized(nameOf, (table) => intervalsIn(table, this.platform(), this.records));
  private readonly stamps = memoized(pathsOf, stampsOf);
  private readonly lostRows: LostRows;
  private definitions: Promise<Definition[]> | undefined;
  private latest: { readonly span: Span | undefined; readonly steps: Step[] } | undefined;

  constructor(
    private readonly pipeline: Pipeline,
    private readonly scope: Scope,
    private readonly platform: () => SparkPlatform,
    private readonly records: Records,
  ) {
    this.lostRows = new LostRows(scope, platform, records, this.changes);
  }

  /** Whether an interval was done, and what it wrote has been dropped or emptied since; by default to any table. */
  async isLost(span: Span, record: IntervalRecord | undefined, tables?: readonly Table[]): Promise<boolean> {
    if (!record?.done) return false;
    for (const output of await this.lostRows.of(span, record.done)) {
      const isIt = ({ name }: Table) => this.platform().qualify(name) === output.table;
      const writes = this.stepsOf(span).flatMap((step) => (step.kind === 'write' && isIt(step.table) ? step : []));
      if ((tables?.some(isIt) ?? true) && (await this.lostRows.isLost(output, writes, span))) return true;
    }
    return false;
  }

  /** Whether an interval that was done would now be computed by other code, or from other rows. */
  async isStale(span: Span, record: IntervalRecord | undefined): Promise<boolean> {
    if (!record?.done) return false;
    return (await this.hasOtherCode(span, record.done)) || (await this.changedInput(span, record.done)) !== undefined;
  }

  /** With no span, of a run that has no interval. */
  async hasOtherCode(span: Span | undefined, { fingerprint }: Pick<Provenance, 'fingerprint'>): Promise<boolean> {
    const steps = this.stepsOf(span);
    if (fingerprintOf(steps) === fingerprint) return false;
    const then = (await (this.definitions ??= definitionsOf(this.scope.series, this.records))).find(
      (each) => each.fingerprint === fingerprint,
    );
    return then === undefined || then.meaning !== meaningOf(steps);
  }

  /** A table, or some files, that a run has read and that are no longer the same. */
  async changedInput(span: Span | undefined, done: Provenance): Promise<string | undefined> {
    const { inputs, references = [], files = [] } = done;
    const steps = this.stepsOf(span);
    const reads = steps.filter((step) => step.kind === 'read');
    const stamps = files.length > 0 ? (await Promise.all(reads.map(this.stamps))).flat() : [];
    if (files.some((stamp) => !stamps.includes(stamp))) {
      return inWords(reads.flatMap(({ paths }) => [...paths.values()]));
    }

    // A table that the run itself writes has always changed since it was read.
    const isOwn = ({ name }: Table) => steps.some((step) => step.kind === 'write' && step.table.name === name);
    for (const part of reads.flatMap(({ tables }) => [...tables.values()])) {
      if (await this.hasChanged(part, isOwn(part.table) ? this.ownVersion(part, steps, done) : inputs)) {
        return this.platform().qualify(part.table.name);
      }
    }
    for (const { table, version } of references) {
      const isWritten = steps.some(
        (step) => step.kind === 'write' && this.platform().qualify(step.table.name) === table,
      );
      if (!isWritten && (await this.wholeChanges(table))(version, undefined)) return table;
    }
    return undefined;
  }

  /** Whether all the tables that trigger the pipeline have an interval, and no run has seen it as it is now. */
  async isReady(span: Span, record: IntervalRecord | undefined): Promise<boolean> {
    const interval = this.pipeline.schedule.grid.intervalOf(span);
    const seen = record?.triggers ?? [];
    let news = seen.length === 0;
    for (const table of this.pipeline.options.triggeredBy ?? []) {
      if (!(await (await this.has(table))(interval))) return false;
      news ||= await this.hasChanged({ table, interval }, seen);
    }
    return news;
  }

  private async hasChanged({ table, interval }: TablePart, since: readonly Pin[]): Promise<boolean> {
    const name = this.platform().qualify(table.name);
    const pins = since.filter((pin) => pin.table === name);
    if (pins.length === 0) return false;
    const changed = await this.changes(table);
    return pins.some(({ version }) => changed(version, interval));
  }

  /**
   * What to compare with, where a run builds on earlier intervals of a table that it writes: the version that it left.
   * There is none if later intervals change the same partitions, or every interval would be stale for good.
   */
  private ownVersion({ table, interval }: TablePart, steps: readonly Step[], { outputs = [] }: Provenance): Pin[] {
    const writes = steps.flatMap((step) => (step.kind === 'write' && step.table.name === table.name ? step : []));
    const replaced = writes.length === 1 && writes[0]?.interval;
    return interval && replaced && !partitionsIn(table, replaced).cut ? [...outputs] : [];
  }

  stepsOf(span: Span | undefined): Step[] {
    if (!this.latest || this.latest.span !== span) {
      const interval = span ? this.pipeline.schedule.grid.intervalOf(span) : null;
      this.latest = { span, steps: [...this.pipeline.steps({ interval, params: this.scope.params }).values()] };
    }
    return this.latest.steps;
  }
}

const nameOf = ({ name }: Table) => name;

/** Only its name matters, to ask whether any row has changed. */
const undeclared = (name: string) => declare(name, { columns: { any: string() } });

const pathsOf = ({ paths }: ReadStep) => JSON.stringify([...paths.values()]);

/** Files that are gone have none. */
async function stampsOf(step: ReadStep): Promise<string[]> {
  try {
    return Object.values((await stampFiles(step)).files ?? {});
  } catch (error) {
    if (error instanceof DataError && !(error instanceof AccessError)) return [];
    throw error;
  }
}
