// What a run has touched, by which its intervals are later found to be stale or missing.
import type { Pin } from '../sparkutils/tables/version';
import type { Consulted, RunPlan, StepOutput } from './run-plan';

/** The version that a write left. */
export interface WrittenVersion extends Pin {
  /** Not known of a write that a rerun has taken over from the first release. */
  readonly rows: number | undefined;
  /** Whether its run had just one interval. Of several, some may have had none of those rows. */
  readonly ofOneInterval?: boolean;
}

export interface Footprint extends Consulted {
  readonly outputs: readonly WrittenVersion[];
}

export function consultedBy(outputs: readonly StepOutput[], earlier?: Consulted): Consulted {
  const references = [...(earlier?.references ?? []), ...outputs.flatMap((each) => each.references ?? [])];
  return {
    references: [...new Map(references.map((pin) => [`${pin.table} ${pin.version}`, pin])).values()],
    files: [...new Set([...(earlier?.files ?? []), ...outputs.flatMap(({ files = {} }) => Object.values(files))])],
  };
}

export function footprintOf({ steps, reused }: RunPlan, outputs: readonly StepOutput[]): Footprint {
  const writes = new Set(steps.filter(({ kind }) => kind === 'write').map(({ name }) => name));
  return {
    ...consultedBy(outputs, reused?.consulted),
    outputs: outputs.flatMap(({ step, pins = [], rows }) =>
      writes.has(step) ? pins.map((pin) => ({ ...pin, rows })) : [],
    ),
  };
}
