// Where a step's rows end up.
import { sourcesOf } from '../graph/run-plan';
import { addsToTable } from '../sparkutils/tables/write-mode';
import { DefinitionError } from './definition-error';
import { mapKeyed } from './keyed';
import type { ReadStep, Step, WriteStep } from './steps';

type Steps = ReadonlyMap<string, Step>;

/** The steps that compute rows from this one's: writes, tasks and transforms that are materialised. */
export function consumersOf(source: Step, steps: Steps): Step[] {
  return [...steps.values()].filter(
    (step) => (step.kind !== 'transform' || step.materialize) && sourcesOf<Step>(step, steps).includes(source.name),
  );
}

/** The write whose commit moves a read's watermark. */
export function writeFedBy(read: ReadStep, steps: Steps): WriteStep {
  const writes = consumersOf(read, steps).filter((step) => step.kind === 'write');
  const [write] = writes;
  if (!write || writes.length > 1) {
    throw new DefinitionError(
      `The watermark of step "${read.name}" moves with one commit, so the step must feed one write, not ${writes.length}. Give each write a read of its own.`,
    );
  }
  if (addsToTable(write.mode)) return write;
  throw new DefinitionError(
    `Step "${write.name}" gets only the rows that are new, so it cannot replace the others. Give it mode: 'append' or { merge: ['key'] }.`,
  );
}

export function requireSoundFlow(steps: Steps): void {
  for (const step of steps.values()) {
    if (step.kind === 'read' && step.watermark) writeFedBy(step, steps);
    if (step.kind !== 'transform' || step.materialize) continue;
    // A transform's checks ride on what it feeds, so with nothing there they would silently never run.
    const checks = step.checks(mapKeyed(step.inputs, (ref) => ref.outline));
    if (checks.size > 0 && consumersOf(step, steps).length === 0) {
      throw new DefinitionError(`The checks of step "${step.name}" would never run: it feeds no write or task.`);
    }
  }
}
