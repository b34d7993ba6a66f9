// Whether one run over several intervals writes the same rows, with the same verdicts, as a run of each would.
import type { Run } from '../graph/run-input';
import type { Span } from '../graph/time/interval';
import type { Check, Dataset, Interval } from '../sparkutils';
import { fingerprint } from '../sparkutils/plan/fingerprint';
import { filter, type Plan } from '../sparkutils/plan/plan';
import { placeholderOf } from '../sparkutils/sources/table/read';
import { rowsIn } from '../sparkutils/tables/partitions';
import { heldTo, intervalColumnsOf } from '../sparkutils/tables/separable';
import { qualify } from '../sparkutils/tables/table-name';
import { mapKeyed, ONLY } from './keyed';
import type { Pipeline } from './pipeline';
import { type Datasets, isWriteStep, partsReadBy, rowInputsOf, type Step, tablesOf, takesOnlyNew } from './step';

export type Scope = Pick<Run, 'params' | 'database'>;

/** The proof for the runs of one pipeline. It remembers, since building the steps of an interval takes a while. */
export class Separability {
  private readonly hashes = new Map<string, string | undefined>();

  constructor(
    private readonly pipeline: Pipeline,
    private readonly scope: Scope,
  ) {}

  /** Whether both are proved, and compute the same but for their dates. Code may differ from one interval to the next. */
  areAlike(one: Span, other: Span): boolean {
    return this.hashOf(one) !== undefined && this.hashOf(one) === this.hashOf(other);
  }

  canShareRun(whole: Span): boolean {
    return this.pipeline.schedule.grid.split(whole).every((each) => this.areAlike(whole, each));
  }

  private hashOf(span: Span): string | undefined {
    const { pipeline, scope, hashes } = this;
    const key = `${span.from}..${span.to}`;
    if (!hashes.has(key)) hashes.set(key, separableHash(pipeline, scope, pipeline.schedule.grid.intervalOf(span)));
    return hashes.get(key);
  }
}

/** Of all that a run computes and checks, apart from its dates. Undefined unless its intervals cannot affect each other. */
function separableHash(pipeline: Pipeline, { params, database }: Scope, interval: Interval): string | undefined {
  // These two alerts are owed for each interval. That of a failure comes once the interval has run alone.
  if (pipeline.options.dependsOnPast || pipeline.alerts().some((on) => on !== 'failure')) return undefined;
  try {
    const steps = [...pipeline.steps({ interval, params }).values()];
    if (!steps.every(isOfTablesAlone) || readsItsOwn(steps, database)) return undefined;
    const plans = plansOf(steps, interval);
    return plans && [...plans.values()].every((plan) => intervalColumnsOf(plan, interval))
      ? fingerprint(plans)
      : undefined;
  } catch {
    // The interval's own run reports what is wrong with its code.
    return undefined;
  }
}

function isOfTablesAlone(step: Step): boolean {
  if (step.policy.when !== 'all-success' || [...tablesOf(step).values()].some(({ table }) => table.open)) return false;
  if (step.kind === 'read') return step.files.size === 0 && !takesOnlyNew(step);
  if (step.kind === 'write') return !step.update;
  return step.kind === 'transform' && !step.materialize && !step.isTentative;
}

/** One interval could then see another's rows, or a second try those of the first. */
function readsItsOwn(steps: readonly Step[], database: string): boolean {
  const nameOf = ({ table }: { table: { name: string } }) => qualify(table.name, database).toLowerCase();
  const written = new Set(steps.filter(isWriteStep).map(nameOf));
  return partsReadBy(steps).some((part) => written.has(nameOf(part)));
}

/** Of each step's rows and checks, under labels that say all else about them. */
function plansOf(steps: readonly Step[], interval: Interval): Map<string, Plan> | undefined {
  const results = new Map<Step, Datasets>();
  const plans = new Map<string, Plan>();
  for (const step of steps) {
    const add = (plan: Plan, ...label: unknown[]) =>
      plans.set(JSON.stringify([plans.size, step.name, step.after, step.spark, step.policy, ...label]), plan);
    const inputs = mapKeyed(rowInputsOf(step), (ref) => results.get(ref.step)?.get(ref.key) as Dataset<unknown>);
    const own =
      step.kind === 'transform'
        ? step.apply(inputs)
        : mapKeyed(tablesOf(step), (part) => placeholderOf(part.table, part.interval));
    results.set(step, own);
    for (const [key, { relation }] of own) add(relation.plan, key);

    if (step.kind === 'write') {
      const { plan } = (inputs.get(ONLY) as Dataset<unknown>).relation;
      const [column, kind] = (step.interval && heldTo(rowsIn(step.table, step.interval), interval)) ?? [];
      if (column === undefined || intervalColumnsOf(plan, interval)?.get(column) !== kind) return undefined;
      add(plan);
    }
    for (const [key, checks] of step.checks?.(inputs) ?? []) {
      for (const check of checks) {
        const plan = planOfCheck(check, own.get(key) as Dataset<unknown>);
        if (!plan) return undefined;
        add(plan, check.name, check.otherwise);
      }
    }
  }
  return plans;
}

/** The quarantine keeps its rows by run, and the usual count of rows is that of earlier runs. */
function planOfCheck({ rule, otherwise }: Check<unknown>, rows: Dataset<unknown>): Plan | undefined {
  if (otherwise === 'quarantined') return undefined;
  const { relation } = rows;
  if (rule.kind === 'total') return rule.remembers ? undefined : relation.plan;
  if (rule.kind === 'row') return filter(relation.plan, rule.breaks(relation));
  return rule.offenders(rows, { name: '', samples: false, referenced: (table) => placeholderOf(table) }).relation.plan;
}
