// The column by which a merge after a read by watermark tells the later of two versions.
import { sourcesOf } from '../../graph/run-plan';
import { copyOf, tablesUnder } from '../../sparkutils/plan/lineage';
import type { Plan } from '../../sparkutils/plan/plan';
import { outlineOf } from '../../sparkutils/sources/table/read';
import { type AnyWriteMode, isMerge } from '../../sparkutils/tables/write-mode';
import { mapKeyed } from '../../dag/keyed';
import { firstRowsOf, inputsOf, type Step, type WriteStep } from '../../dag/step';

export interface ImpliedOrder {
  /** The step's own stays as it was declared, since fingerprints are taken of that. */
  readonly mode: AnyWriteMode;
  /** A watermark that finds late rows, and that no one column of the table holds. */
  readonly lost?: string | undefined;
}

export function impliedOrder(write: WriteStep, steps: ReadonlyMap<string, Step>): ImpliedOrder {
  const { mode, table } = write;
  if (!isMerge(mode) || mode.latestBy !== undefined) return { mode };
  const feeding = [write, ...sourcesOf<Step>(write, steps).flatMap((name) => steps.get(name) ?? [])];
  const reads = feeding
    .flatMap((step) => [...inputsOf(step).values()])
    .flatMap(({ step, outline }) => (step.kind === 'read' && step.watermark ? { ...step.watermark, outline } : []));
  if (reads.length === 0) return { mode };

  // By identity, since another step may read the same table whole.
  const watermarks = new Map<Plan | undefined, string>(
    reads.map(({ column, outline }) => [copyOf(outline.relation.plan, column)?.of[0]?.table, column]),
  );
  const inputs = mapKeyed(inputsOf(write), ({ outline }) => outline);
  const { plan } = firstRowsOf(write, inputs, outlineOf(table)).relation;
  // A late batch counts towards a running total, whatever its greatest time.
  const accumulates = write.update !== undefined || tablesUnder(plan).has(table.name);
  const copies = table.fields.flatMap(({ name }) => {
    const copy = copyOf(plan, name);
    const isWatermark = copy?.of.every(({ table, column }) => watermarks.get(table) === column);
    return copy && isWatermark && !(copy.aggregated && accumulates) ? { name, ...copy } : [];
  });

  const chosen = copies.find(({ name, of }) => name === of[0]?.column) ?? copies[0];
  if (chosen && copies.every(({ of }) => of[0]?.table === chosen.of[0]?.table)) {
    return { mode: { ...mode, latestBy: chosen.name, implied: true } };
  }
  return { mode, lost: reads.find(({ overlap }) => overlap > 0)?.column };
}
