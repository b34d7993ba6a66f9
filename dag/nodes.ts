// From steps with code in them to the plain data that a workflow runs.
import { createHash } from 'node:crypto';
import type { StepNode } from '../graph/run-plan';
import { fingerprint } from '../sparkutils/dataset/fingerprint';
import { dependsOnTable } from '../sparkutils/quality/audit';
import { qualify } from '../sparkutils/tables/table-name';
import { mapKeyed } from './keyed';
import { inputsOf, type Step, tablesOf } from './steps';

export function nodeOf(step: Step, database: string): StepNode {
  const { name, kind, after, uses, policy } = step;
  return {
    name,
    kind,
    after,
    uses,
    ...policy,
    summary: summarize(step),
    concurrency: step.kind === 'fan-out' ? step.concurrency : undefined,
    exclusive:
      step.kind === 'write' && dependsOnTable(step.mode, step.checks) ? qualify(step.table.name, database) : undefined,
    materialize: (step.kind === 'transform' && step.materialize) || undefined,
  };
}

/** Of what is read, of the plans that reach a write or a task, and of each task's own source. Not of names or checks. */
export function fingerprintOf(steps: Iterable<Step>): string {
  const parts = [...steps].flatMap((step) => {
    if (step.kind === 'read') {
      return [...step.tables.values()].map(({ table }) => JSON.stringify([table.name, step.window]));
    }
    if (step.kind !== 'write' && !('work' in step)) return [];
    const plans = fingerprint(mapKeyed(inputsOf(step), ({ outline }) => outline.relation.plan));
    return `${plans} ${step.kind === 'write' ? step.table.name : step.work.toString().replace(/\s+/g, '')}`;
  });
  return createHash('sha256').update(JSON.stringify(parts.sort())).digest('hex').slice(0, 16);
}

export function usesSpark(step: Step): boolean {
  return step.kind === 'read' || 'usesSpark' in step || (step.kind === 'sensor' && 'table' in step.awaited);
}

function summarize(step: Step): string {
  if (step.kind === 'sensor') {
    return 'table' in step.awaited
      ? `for ${step.awaited.table.name}`
      : 'file' in step.awaited
        ? `for ${step.awaited.file}`
        : '';
  }
  const names = [...tablesOf(step).values()].map(({ table }) => table.name);
  return names.length === 0 ? '' : `${step.kind === 'read' ? 'from' : 'to'} ${names.join(', ')}`;
}
