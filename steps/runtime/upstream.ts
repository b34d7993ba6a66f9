import { fingerprintOfRows } from '../../dag/fingerprint';
import { mapKeyed, ONLY } from '../../dag/keyed';
import { DatasetRef, type Datasets, filesOf, type Inputs, type Step, tablesOf } from '../../dag/step';
import type { StepOutput } from '../../graph/run-plan';
import type { Dataset, Field, SparkPlatform } from '../../sparkutils';
import type { Plan } from '../../sparkutils/plan/plan';
import type { FileRows } from '../../sparkutils/sources/files/read';
import { rowsOfFiles } from '../../sparkutils/sources/files/source';
import { readVersion } from '../../sparkutils/sources/table/read';
import { readSince } from '../../sparkutils/sources/table/watermark';
import { readUnpublished } from '../../sparkutils/write/stage-rows';
import { readScratch } from '../../state/scratch';
import { codeChanged } from '../user-code/graph-cache';
import { applyWith, declaredTypes } from './transform-results';

/** The rows of each read step's files, by their names there. */
export type OpenFiles = ReadonlyMap<Step, ReadonlyMap<string, FileRows>>;

export function undeclaredBy(output: StepOutput | undefined, key: string): readonly Field[] {
  const undeclared = output?.undeclared ?? {};
  return (Object.hasOwn(undeclared, key) ? undeclared[key] : []) as readonly Field[];
}

/** The part of a step's output that says so. */
export function declaring(byKey: Iterable<readonly [string, readonly Field[]]>): Pick<StepOutput, 'undeclared'> {
  const some = [...byKey].filter(([, fields]) => fields.length > 0);
  return some.length > 0 ? { undeclared: Object.fromEntries(some) } : {};
}

/** What becomes of a step's results on their way to the next. */
type Rewrite = (step: Step, results: Datasets, inputs: Inputs) => Datasets;

/** Builds earlier steps' results again from their outputs, so that no step depends on a server's or a worker's state. */
export class Upstream {
  private readonly results = new Map<Step, Datasets>();

  constructor(
    readonly platform: () => SparkPlatform,
    readonly outputs: readonly StepOutput[],
    /** Files that are not open have no rows, which is enough to analyse a plan. */
    private readonly open: OpenFiles = new Map(),
    /** With one, the plans are no longer those that were fingerprinted. */
    private readonly rewrite?: Rewrite,
  ) {}

  /** With one more step's output. */
  with(output: StepOutput): Upstream {
    return new Upstream(this.platform, [...this.outputs, output], this.open);
  }

  /** With a staging folder's files open too. */
  withAvroRows(step: Step, rows: Plan): Upstream {
    const opened = new Map([[ONLY, { rows, rejects: undefined, notices: [] }]]);
    return new Upstream(this.platform, this.outputs, new Map([...this.open, [step, opened]]));
  }

  /** The same steps, with their results changed between them. */
  rewrittenBy(rewrite: Rewrite): Upstream {
    return new Upstream(this.platform, this.outputs, this.open, rewrite);
  }

  rows({ step, key }: Pick<DatasetRef, 'step' | 'key'>): Dataset<unknown> {
    const rows = this.resultsOf(step).get(key);
    if (!rows) throw codeChanged(step.name);
    return rows;
  }

  /** A task runs even if an earlier step has not made its input, which is then undefined. */
  inputsOf({ kind, inputs }: Step): Inputs {
    return mapKeyed(inputs, (ref) => {
      const output = this.outputOf(ref.step);
      const isAbsent = !output && (kind === 'task' || kind === 'branch');
      return ref instanceof DatasetRef && !isAbsent ? this.rows(ref) : output?.value;
    });
  }

  outputOf({ name }: Step): StepOutput | undefined {
    return this.outputs.find((known) => known.step === name);
  }

  resultsOf(step: Step): Datasets {
    const results = this.results.get(step) ?? this.build(step, this.outputOf(step));
    this.results.set(step, results);
    return results;
  }

  private build(step: Step, output: StepOutput | undefined): Datasets {
    const found = <T>(wanted: T | undefined): T => {
      if (wanted === undefined) throw codeChanged(step.name);
      return wanted;
    };
    const platform = this.platform();

    if (step.kind === 'extract' || step.kind === 'changes' || (step.kind === 'transform' && found(output).scratch)) {
      const pins = new Map(Object.entries(found(output?.scratch)));
      const stored = mapKeyed(pins, (pin, key) =>
        readScratch(platform, declaredTypes(step, key), pin, undeclaredBy(output, key)),
      );
      // The checks before it have run, so its inputs are not rewritten again.
      const unchanged = new Upstream(this.platform, this.outputs, this.open);
      return this.rewrite?.(step, stored, step.kind === 'transform' ? unchanged.inputsOf(step) : new Map()) ?? stored;
    }
    if (step.kind === 'transform') {
      const inputs = this.inputsOf(step);
      const results = applyWith(step, inputs, platform, (key) => undeclaredBy(output, key));
      if (this.rewrite) return this.rewrite(step, results, inputs);
      if (fingerprintOfRows(results) !== output?.fingerprint) throw codeChanged(step.name);
      return results;
    }
    const tables = mapKeyed(tablesOf(step), ({ table: declared, interval }, key) => {
      const table = declared.with(undeclaredBy(output, key));
      if (output?.unpublished) return readUnpublished(platform, table, output.unpublished, interval);
      const { version } = found(output?.pins?.find((known) => known.table === platform.qualify(table.name)));
      const increment = output?.increments?.find((known) => known.key === key);
      const { watermark } = step;
      return watermark || increment
        ? readSince(platform, table, version, found(watermark), found(increment).from)
        : readVersion(platform, table, version, { interval });
    });
    const files = mapKeyed(filesOf(step, undeclaredBy(output, ONLY)), (source, key) =>
      rowsOfFiles(source, platform.engine, this.open.get(step)?.get(key)?.rows),
    );
    const results = new Map([...tables, ...files]);
    return this.rewrite?.(step, results, new Map()) ?? results;
  }
}
