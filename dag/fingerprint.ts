// From steps with code in them to the plain data that a workflow runs.
import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import type { Run, StepNode } from '../graph/run-plan';
import type { Dataset } from '../sparkutils';
import { fingerprint } from '../sparkutils/plan/fingerprint';
import { dependsOnTable } from '../sparkutils/quality/run-checks';
import { outlineOf } from '../sparkutils/sources/table/read';
import { qualify } from '../sparkutils/tables/table-name';
import { cutsPartitions } from '../sparkutils/tables/write-mode';
import { childInputOf } from '../steps/pipeline/define';
import { type Keyed, mapKeyed, ONLY } from './keyed';
import { checksOf, firstRowsOf, inputsOf, isTearDown, type Step, tablesOf } from './step';
import { sourceOf } from '../steps/task/fingerprint';

export function nodeOf(step: Step, run: Run): StepNode {
  const { database, conf } = run;
  const { name, group, kind, after, uses, policy } = step;
  return {
    name,
    group,
    kind,
    after,
    uses,
    ...policy,
    summary: summarize(step),
    concurrency: step.kind === 'fan-out' ? step.concurrency : undefined,
    exclusive:
      step.kind === 'write' &&
      (step.update || dependsOnTable(step.mode, step.checks) || cutsPartitions(step.table, step.mode))
        ? qualify(step.table.name, database)
        : undefined,
    materialize: (step.kind === 'transform' && step.materialize) || undefined,
    appends: (step.kind === 'write' && step.mode === 'append') || undefined,
    tearDown: isTearDown(step) || undefined,
    choices: step.kind === 'branch' ? step.choices : undefined,
    question: step.kind === 'approval' ? step.question : undefined,
    child:
      step.kind === 'pipeline'
        ? { pipeline: step.pipeline.name, input: { ...childInputOf(step, run), database, conf } }
        : undefined,
  };
}

/**
 * Of what is read, of the plans that reach a write or a task, and of each task's own source. Not of names, nor of the
 * checks that leave the rows as they are.
 */
export function fingerprintOf(steps: Iterable<Step>): string {
  const parts = [...steps].flatMap((step) => {
    const inputs = mapKeyed(inputsOf(step), ({ outline }) => outline);
    const sieves = [...checksOf(step, inputs).values()].flat().filter(({ otherwise }) => otherwise === 'quarantined');
    const zones = [...tablesOf(step).values()].flatMap(({ table: { name, partitionedBy } }) =>
      partitionedBy?.timeZone === undefined ? [] : `${name} in ${partitionedBy.timeZone}`,
    );
    return [...computedBy(step, inputs), ...sieves.map(({ name }) => name), ...zones];
  });
  return createHash('sha256').update(JSON.stringify(parts.sort())).digest('hex').slice(0, 16);
}

function computedBy(step: Step, inputs: Keyed<Dataset<unknown>>): string[] {
  if (step.kind === 'read') {
    const tables = [...step.tables.values()].map(({ table }) => [table.name, step.window]);
    return [...tables, ...[...step.files.values()].map(({ options }) => options)].map((part) => JSON.stringify(part));
  }
  if (step.kind === 'pipeline') return [`runs ${step.pipeline.name} ${step.pipeline.variantOf(step.params)}`];
  if (step.kind !== 'write' && !('work' in step)) return [];
  const results = step.kind === 'write' ? new Map([[ONLY, firstRowsOf(step, inputs, outlineOf(step.table))]]) : inputs;
  const plans = fingerprint(mapKeyed(results, ({ relation }) => relation.plan));
  if (step.kind !== 'write') return [`${plans} ${sourceOf(step)}`];
  const usualMode = step.interval !== undefined || (step.mode === 'replace' && !step.table.partitionedBy);
  return [`${plans} ${step.table.name}${usualMode ? '' : ` ${JSON.stringify(step.mode)}`}`];
}

export function usesSpark(step: Step): boolean {
  return step.kind === 'read' || 'usesSpark' in step || (step.kind === 'sensor' && 'table' in step.awaited);
}

function summarize(step: Step): string {
  if (step.kind === 'pipeline') return step.pipeline.name;
  if (isTearDown(step)) return `to tear down ${step.uses.join(', ')}`.trim();
  if (step.kind === 'sensor') {
    return 'table' in step.awaited
      ? `for ${step.awaited.table.name}`
      : 'file' in step.awaited
        ? `for ${step.awaited.file}`
        : '';
  }
  const files = step.kind === 'read' ? [...step.files.values(), ...(step.staging ? [step.staging.folder] : [])] : [];
  const paths = files.map(({ path }) => basename(path));
  const names = [...[...tablesOf(step).values()].map(({ table }) => table.name), ...paths];
  return names.length === 0 ? '' : `${step.kind === 'read' ? 'from' : 'to'} ${names.join(', ')}`;
}
