import { type Keyed, mapKeyed, ONLY } from '../../dag/keyed';
import { DatasetRef, type Ref } from '../../dag/refs';
import { filesOf, type Step, tablesOf, type TransformStep, type WriteStep } from '../../dag/step';
import type { Handoff } from '../../graph/run-plan';
import type { Dataset, Field, SparkPlatform } from '../../sparkutils';
import { fingerprint } from '../../sparkutils/plan/fingerprint';
import type { Plan } from '../../sparkutils/plan/plan';
import type { FileRows } from '../../sparkutils/sources/files/read';
import { rowsOfFiles } from '../../sparkutils/sources/files/source';
import { readVersion } from '../../sparkutils/sources/table/read';
import { readSince } from '../../sparkutils/sources/table/watermark';
import { codeChanged } from '../user-code/graph-cache';
import { readScratch } from '../../state/scratch';

export type Datasets = Keyed<Dataset<unknown>>;

/** The rows of each read step's files, by their names there. */
export type OpenFiles = ReadonlyMap<Step, ReadonlyMap<string, FileRows>>;

export function undeclaredBy(handoff: Handoff | undefined, key: string): readonly Field[] {
  const undeclared = handoff?.undeclared ?? {};
  return (Object.hasOwn(undeclared, key) ? undeclared[key] : []) as readonly Field[];
}

/** The part of a handoff that says so. */
export function declaring(byKey: Iterable<readonly [string, readonly Field[]]>): Pick<Handoff, 'undeclared'> {
  const some = [...byKey].filter(([, fields]) => fields.length > 0);
  return some.length > 0 ? { undeclared: Object.fromEntries(some) } : {};
}

export function fingerprintOf(results: Datasets): string {
  return fingerprint(mapKeyed(results, (rows) => rows.relation.plan));
}

/** What becomes of a step's results on their way to the next. */
export type Passage = (step: Step, results: Datasets, inputs: Datasets) => Datasets;

/** Builds earlier steps' results again from their handoffs, so that no step depends on a server's or a worker's state. */
export class Rebuild {
  private readonly results = new Map<Step, Datasets>();

  constructor(
    readonly platform: () => SparkPlatform,
    readonly handoffs: readonly Handoff[],
    /** Files that are not open have no rows, which is enough to analyse a plan. */
    private readonly open: OpenFiles = new Map(),
    /** With one, the plans are no longer those that were fingerprinted. */
    private readonly passage?: Passage,
  ) {}

  /** With one more step's handoff. */
  and(handoff: Handoff): Rebuild {
    return new Rebuild(this.platform, [...this.handoffs, handoff], this.open);
  }

  /** With a staging folder's files open too. */
  opening(step: Step, rows: Plan): Rebuild {
    const opened = new Map([[ONLY, { rows, rejects: undefined, notices: [] }]]);
    return new Rebuild(this.platform, this.handoffs, new Map([...this.open, [step, opened]]));
  }

  /** The same steps, with their results changed between them. */
  through(passage: Passage): Rebuild {
    return new Rebuild(this.platform, this.handoffs, this.open, passage);
  }

  rows({ step, key }: Pick<DatasetRef, 'step' | 'key'>): Dataset<unknown> {
    const rows = this.resultsOf(step).get(key);
    if (!rows) throw codeChanged(step.name);
    return rows;
  }

  /** What a task is handed: a dataset or a value; or undefined, if that step has not made one. */
  given(ref: Ref): unknown {
    const handoff = this.handoffOf(ref.step);
    return handoff && (ref instanceof DatasetRef ? this.rows(ref) : handoff.value);
  }

  inputsOf(step: TransformStep | WriteStep): Datasets {
    return mapKeyed(step.inputs, (ref) => this.rows(ref));
  }

  handoffOf({ name }: Step): Handoff | undefined {
    return this.handoffs.find((known) => known.step === name);
  }

  resultsOf(step: Step): Datasets {
    const results = this.results.get(step) ?? this.build(step, this.handoffOf(step));
    this.results.set(step, results);
    return results;
  }

  private build(step: Step, handoff: Handoff | undefined): Datasets {
    const found = <T>(wanted: T | undefined): T => {
      if (wanted === undefined) throw codeChanged(step.name);
      return wanted;
    };
    const platform = this.platform();

    if (step.kind === 'transform') {
      const { scratch } = found(handoff);
      if (scratch) {
        const stored = mapKeyed(step.outlines, (outline, key) =>
          readScratch(platform, outline, found(scratch[key]), undeclaredBy(handoff, key)),
        );
        // What came before it is settled, and so does not go through the passage again.
        return (
          this.passage?.(step, stored, new Rebuild(this.platform, this.handoffs, this.open).inputsOf(step)) ?? stored
        );
      }
      const inputs = this.inputsOf(step);
      const results = step.apply(inputs);
      if (this.passage) return this.passage(step, results, inputs);
      if (fingerprintOf(results) !== handoff?.fingerprint) throw codeChanged(step.name);
      return results;
    }
    const tables = mapKeyed(tablesOf(step), ({ table: declared, interval }, key) => {
      const table = declared.with(undeclaredBy(handoff, key));
      const { version } = found(handoff?.pins?.find((known) => known.table === platform.qualify(table.name)));
      const increment = handoff?.increments?.find((known) => known.key === key);
      const watermark = step.kind === 'read' ? step.watermark : undefined;
      return watermark || increment
        ? readSince(platform, table, version, found(watermark), found(increment).from)
        : readVersion(platform, table, version, { interval });
    });
    const files = mapKeyed(filesOf(step, undeclaredBy(handoff, ONLY)), (source, key) =>
      rowsOfFiles(source, platform.engine, this.open.get(step)?.get(key)?.rows),
    );
    const results = new Map([...tables, ...files]);
    return this.passage?.(step, results, new Map()) ?? results;
  }
}
