// Where a step's rows end up.
import { sourcesOf } from '../graph/run-plan';
import { addsToTable } from '../sparkutils/tables/write-mode';
import { DefinitionError } from './definition-error';
import { mapKeyed } from './keyed';
import type { ReadStep, Step, WriteStep } from './step';

type Steps = ReadonlyMap<string, Step>;

/** The steps that compute rows from this one's: writes, tasks and transforms that are materialised. */
export function consumersOf(source: Step, steps: Steps): Step[] {
  return [...steps.values()].filter(
    (step) => (step.kind !== 'transform' || step.materialize) && sourcesOf<Step>(step, steps).includes(source.name),
  );
}

/** The write whose commit moves a read's watermark. */
export function writeFedBy(read: ReadStep, steps: Steps): WriteStep {
  const [write, ...others] = consumersOf(read, steps).filter((step) => step.kind !== 'transform');
  if (write?.kind !== 'write' || others.length > 0) {
    throw new DefinitionError(
      `The watermark of step "${read.name}" moves with one commit, so the step must feed one write, and no other write or task. Those can read what that write publishes.`,
    );
  }
  if (addsToTable(write.mode)) return write;
  throw new DefinitionError(
    `Step "${write.name}" gets only the rows that are new, so it cannot replace the others. Give it mode: 'append' or { merge: ['key'] }.`,
  );
}

/** The writes that each keep track of the staged files that they have taken. */
export function writesTaking(read: ReadStep, steps: Steps): WriteStep[] {
  const consumers = consumersOf(read, steps);
  const writes = consumers.filter((step): step is WriteStep => step.kind === 'write' && addsToTable(step.mode));
  if (writes.length > 0 && new Set(writes.map(({ table }) => table.name)).size === consumers.length) return writes;
  throw new DefinitionError(
    `Step "${read.name}" gives each table the files that it has not taken, so it must feed writes that append or merge, each to a table of its own, and no task or materialised step.`,
  );
}

export function requireSoundFlow(steps: Steps): void {
  const followed = new Set<string>();
  for (const step of steps.values()) {
    if (step.kind === 'read' && step.staging) writesTaking(step, steps);
    if (step.kind === 'read' && step.watermark) {
      const target = writeFedBy(step, steps).table.name;
      for (const { table } of step.tables.values()) {
        const way = `from ${table.name} to ${target}`;
        if (followed.has(way)) throw new DefinitionError(`There is one watermark ${way}, so it can be read only once.`);
        followed.add(way);
      }
    }
    if (step.kind !== 'transform' || step.materialize) continue;
    // A transform's checks ride on what it feeds, so with nothing there they would silently never run.
    const checks = step.checks(mapKeyed(step.inputs, (ref) => ref.outline));
    if (checks.size > 0 && consumersOf(step, steps).length === 0) {
      throw new DefinitionError(`The checks of step "${step.name}" would never run: it feeds no write or task.`);
    }
  }
}
