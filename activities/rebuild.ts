import { type Keyed, mapKeyed } from '../dag/keyed';
import { DatasetRef, type Ref } from '../dag/refs';
import { type Step, tablesOf, type TransformStep } from '../dag/steps';
import type { Handoff } from '../graph/run-plan';
import { DataError, type Dataset, type SparkPlatform } from '../sparkutils';
import { fingerprint } from '../sparkutils/dataset/fingerprint';
import { readVersion } from '../sparkutils/tables/read';

type Datasets = Keyed<Dataset<unknown>>;

export function codeChanged(step: string): DataError {
  return new DataError(
    `The code of step "${step}" has changed since this run started, or is not pure. Start a new run.`,
  );
}

export function fingerprintOf(results: Datasets): string {
  return fingerprint(mapKeyed(results, (rows) => rows.relation.plan));
}

/** Builds earlier steps' results again from their handoffs, so that no step depends on a server's or a worker's state. */
export class Rebuild {
  private readonly results = new Map<Step, Datasets>();

  constructor(
    private readonly platform: () => SparkPlatform,
    private readonly handoffs: readonly Handoff[],
  ) {}

  rows({ step, key }: DatasetRef): Dataset<unknown> {
    const rows = this.resultsOf(step).get(key);
    if (!rows) throw codeChanged(step.name);
    return rows;
  }

  /** What a task is handed: a dataset or a value; or undefined, if that step has not made one. */
  given(ref: Ref): unknown {
    const handoff = this.handoffs.find((known) => known.step === ref.step.name);
    return handoff && (ref instanceof DatasetRef ? this.rows(ref) : handoff.value);
  }

  inputsOf(step: TransformStep): Datasets {
    return mapKeyed(step.inputs, (ref) => this.rows(ref));
  }

  /** Each transform that has been built, with its results. */
  transforms(): [TransformStep, Datasets][] {
    return [...this.results].filter((entry): entry is [TransformStep, Datasets] => entry[0].kind === 'transform');
  }

  private resultsOf(step: Step): Datasets {
    const results = this.results.get(step) ?? this.build(step);
    this.results.set(step, results);
    return results;
  }

  private build(step: Step): Datasets {
    const handoff = this.handoffs.find((known) => known.step === step.name);
    if (step.kind === 'transform') {
      const results = step.apply(this.inputsOf(step));
      if (fingerprintOf(results) !== handoff?.fingerprint) throw codeChanged(step.name);
      return results;
    }
    return mapKeyed(tablesOf(step), ({ table, interval }) => {
      const pin = handoff?.pins?.find((known) => known.table === this.platform().qualify(table.name));
      if (!pin) throw codeChanged(step.name);
      return readVersion(this.platform(), table, pin.version, { interval });
    });
  }
}
