import { fingerprintOf } from '../dag/nodes';
import type { Pipeline } from '../dag/pipeline';
import type { TablePart } from '../dag/steps';
import type { Pin, Run } from '../graph/run-plan';
import type { Span } from '../graph/time/interval';
import type { IntervalRecord } from '../records/intervals';
import type { Records } from '../records/records';
import type { SparkPlatform, Table } from '../sparkutils';
import { changesIn, intervalsIn } from './table-state';

/** Judges a pipeline's intervals against its code and its tables as they are now. Each table is looked at once. */
export class Selection {
  private readonly changes = perTable((table) => changesIn(table, this.platform(), this.records));
  private readonly has = perTable((table) => intervalsIn(table, this.platform(), this.records));

  constructor(
    private readonly pipeline: Pipeline,
    private readonly params: Run['params'],
    private readonly platform: () => SparkPlatform,
    private readonly records: Records,
  ) {}

  /** Whether an interval that was done would now be computed by other code, or from other rows. */
  async isStale(span: Span, record: IntervalRecord | undefined): Promise<boolean> {
    if (!record?.done) return false;
    const interval = this.pipeline.schedule.grid.intervalOf(span);
    const steps = [...this.pipeline.steps({ interval, params: this.params }).values()];
    if (fingerprintOf(steps) !== record.done.fingerprint) return true;

    // A table that the run itself writes has always changed since it was read.
    const own = steps.flatMap((step) => (step.kind === 'write' ? step.table.name : []));
    const inputs = steps.flatMap((step) => (step.kind === 'read' ? [...step.tables.values()] : []));
    for (const part of inputs.filter(({ table }) => !own.includes(table.name))) {
      if (await this.hasChanged(part, record.done.inputs)) return true;
    }
    return false;
  }

  /** Whether all the tables that trigger the pipeline have an interval, and no run has seen it as it is now. */
  async isReady(span: Span, record: IntervalRecord | undefined): Promise<boolean> {
    const interval = this.pipeline.schedule.grid.intervalOf(span);
    const seen = record?.triggers ?? [];
    let news = seen.length === 0;
    for (const table of this.pipeline.options.triggeredBy ?? []) {
      if (!(await this.has(table))(interval)) return false;
      news ||= await this.hasChanged({ table, interval }, seen);
    }
    return news;
  }

  private async hasChanged({ table, interval }: TablePart, since: readonly Pin[]): Promise<boolean> {
    const name = this.platform().qualify(table.name);
    const changed = await this.changes(table);
    return since.some((pin) => pin.table === name && changed(pin.version, interval));
  }
}

function perTable<T>(load: (table: Table) => Promise<T>): (table: Table) => Promise<T> {
  const loaded = new Map<string, Promise<T>>();
  return (table) => {
    const found = loaded.get(table.name) ?? load(table);
    loaded.set(table.name, found);
    return found;
  };
}
