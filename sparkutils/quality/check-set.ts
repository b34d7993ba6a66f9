import { randomBytes } from 'node:crypto';
import { Column, operand } from '../dataset/column';
import type { Dataset } from '../dataset/dataset';
import { pick, type Relation, select } from '../dataset/relation';
import { rowAsJson } from '../dataset/row-json';
import { STRING } from '../plan/data-type';
import { anyOf, call, type Expression, type Named, TRUE, walk } from '../plan/expression';
import { filter } from '../plan/plan';
import type { SparkPlatform } from '../platform';
import type { Metrics } from '../spark/engine';
import type { StagedWrite } from '../tables/store';
import { isBatch, offendersByInterval, totalByInterval, type Verdict } from './by-interval';
import { type Check, type CheckResult, requirePassed } from './check';
import { type RejectOrigin, stageRejects } from './quarantine';
import type { Offenders, QueryRule, Subject } from './rule';
import { describeRows } from './samples';
import { createSearcher, type Searcher } from './search';

/** What a write has found out on the way, or an earlier run, which saves the checks from computing it again. */
export interface KnownResults {
  readonly metrics?: Metrics;
  /** The rows that were kept, as they are staged. */
  readonly staged?: Dataset<unknown>;
  /** Those together with the rows of the table that matter to a rule. */
  readonly table?: (rule: QueryRule) => Dataset<unknown>;
  readonly passed?: ReadonlySet<Check<unknown>>;
}

/** Some rows with the verdict of each check that quarantines. */
interface Split {
  readonly relation: Relation;
  readonly breaks: ReadonlyMap<Check<unknown>, Expression>;
  /** Undefined if no check quarantines. */
  readonly rejected: Expression | undefined;
}

/**
 * The checks on one dataset. Those that quarantine split the rows first, and the others see the rows that are kept.
 * All that can be counted in passing is measured together: on a write's own query, or else by one more.
 */
export class CheckSet {
  /** The name of its node in a plan. */
  readonly id = `checks_${randomBytes(6).toString('hex')}`;
  readonly kept: Dataset<unknown>;

  private readonly split: Split;
  private readonly measures: readonly Named[];

  /** Only the checks `due` are run, though all that quarantine take effect. */
  constructor(
    readonly checks: readonly Check<unknown>[],
    private readonly rows: Dataset<unknown>,
    readonly subject: Subject,
    readonly due: readonly Check<unknown>[] = checks,
  ) {
    this.split = this.splitRows(rows.relation);
    this.measures = this.measuresOf(this.split);
    this.kept = this.applyTo(rows, false);
  }

  /** `kept` again, from another plan for the same rows; if `observed`, with a node that takes the measures. */
  applyTo(rows: Dataset<unknown>, observed: boolean): Dataset<unknown> {
    const { relation, rejected } = this.splitRows(rows.relation);
    let { plan } = relation;
    if (observed && this.measures.length > 0) {
      plan = { kind: 'observe', input: plan, name: this.id, metrics: this.measures };
    }
    if (rejected) plan = select({ ...relation, plan: filter(plan, call('not', rejected)) }, pick(rows.relation)).plan;
    return plan === rows.relation.plan ? rows : rows.derive({ ...rows.relation, plan });
  }

  /** The rows that are not kept, each as JSON, with the names of the checks that it breaks. */
  rejects(): Dataset<{ reason: string; record: string }> {
    const { breaks, rejected = operand(false).node } = this.split;
    const reasons = [...breaks].map(([{ name }, broken]) => call('when', broken, operand(name).node));
    return this.where(rejected).select(() => ({
      reason: new Column<string>(call('concat_ws', operand('; ').node, ...reasons), STRING),
      record: rowAsJson(this.rows.relation),
    }));
  }

  /** Every query that running them can come to, for Spark to analyse. */
  queries(): Dataset<unknown>[] {
    const own = this.checks.flatMap(({ rule }) =>
      rule.kind === 'query' ? rule.offenders(this.kept, this.subject) : [],
    );
    return this.measures.length > 0 ? [...own, this.measuring()] : own;
  }

  async run(known: KnownResults = {}, search = createSearcher()): Promise<CheckResult[]> {
    const { metrics = {}, staged = this.kept, table, passed } = known;
    // A metric is missing, or has seen no row, when Spark found a way round its node. That means unknown.
    const observed = Boolean(metrics[this.key('seen')]);
    const measured = this.measures.length === 0 || observed ? metrics : this.measure();
    const results = await Promise.all(
      this.due.map(async (check) => {
        const { rule } = check;
        if (passed?.has(check)) return this.result(check, 0);
        if (rule.kind === 'total' && isBatch(this.subject)) {
          const rows = { rows: staged, derivation: this.kept.relation.plan };
          return this.ofBatch(check, await totalByInterval(rule, rows, this.subject));
        }
        if (rule.kind !== 'query') return this.fromMetrics(search, check, await measured, staged);
        if (check.otherwise !== 'quarantined') {
          return this.byQuery(search, check, rule.wholeTable ? (table?.(rule) ?? staged) : staged);
        }
        // A clash with a stored row that the quarantine could not see must still keep the write from readers.
        const [together, quarantined] = await Promise.all([
          rule.wholeTable && table ? this.byQuery(search, check, table(rule), 'failed') : undefined,
          Promise.resolve(measured).then((measures) => this.fromMetrics(search, check, measures, staged)),
        ]);
        return together?.status === 'failed' ? together : quarantined;
      }),
    );
    // Spark may have needed only some of the rows, and too few rows are what these checks complain of.
    const suspect = results.some(({ status }, i) => status !== 'passed' && this.due[i]?.rule.kind === 'total');
    return observed && suspect && staged === this.kept ? this.run({ staged, table }) : results;
  }

  private async fromMetrics(search: Searcher, check: Check<unknown>, measured: Metrics, staged: Dataset<unknown>) {
    const { rule } = check;
    const value = (measured[this.key(this.checks.indexOf(check))] ?? null) as bigint | null;
    if (rule.kind === 'total') {
      const rows = Number(measured[this.key('kept')]);
      const problem = await rule.evaluate({ rows, measured: value }, this.subject);
      return { ...this.result(check, problem === undefined ? 0 : 1, problem), ...(rule.remembers && { rows }) };
    }
    if (!value) return this.result(check, 0);

    const quarantined = this.split.breaks.get(check);
    const breaks = quarantined ?? (rule.kind === 'row' ? rule.breaks(staged.relation) : operand(false).node);
    const offenders = quarantined
      ? this.where(quarantined).select(...(this.rows.columns as never[]))
      : staged.derive({ ...staged.relation, plan: filter(staged.relation.plan, breaks) });
    const about = [...walk(breaks)].flatMap((part) =>
      part.kind === 'column' && this.rows.relation.types.has(part.name) ? part.name : [],
    );
    const describe = (found: Offenders) => describeRows(found, this.subject, about);
    if (check.otherwise === 'warned' && isBatch(this.subject)) {
      const traced = { rows: offenders, derivation: this.kept.relation.plan };
      return this.ofBatch(check, await offendersByInterval(search, traced, describe, this.subject));
    }
    const count = Number(value);
    return this.result(check, count, await describe({ rows: offenders, count }));
  }

  private async byQuery(search: Searcher, check: Check<unknown>, rows: Dataset<unknown>, otherwise = check.otherwise) {
    const { subject } = this;
    const rule = check.rule as QueryRule;
    const query = rule.offenders(rows, subject);
    const describe = (found: Offenders) => rule.describe(found, subject);
    // After a failure the intervals run apart, which tells where it is.
    if (otherwise === 'warned' && isBatch(subject)) {
      const traced = { rows: query, derivation: rule.offenders(this.kept, subject).relation.plan };
      return this.ofBatch(check, await offendersByInterval(search, traced, describe, subject));
    }
    // A warning may well have offenders in every run.
    const found = await search({ rows: query, sampled: otherwise === 'warned' && subject.samples });
    if (found.count === 0) return this.result(check, 0);
    return { ...this.result(check, found.count, await describe(found)), status: otherwise };
  }

  private ofBatch(check: Check<unknown>, verdict: Verdict | undefined): CheckResult {
    return { ...this.result(check, verdict?.offenders ?? 0), ...verdict };
  }

  private result({ name, otherwise }: Check<unknown>, offenders: number, message?: string): CheckResult {
    const { step, name: on } = this.subject;
    const common = { ...(step !== undefined && { step }), name, on, offenders };
    return offenders === 0 ? { ...common, status: 'passed' } : { ...common, status: otherwise, message };
  }

  private splitRows(rows: Relation): Split {
    let relation = rows;
    const breaks = new Map<Check<unknown>, Expression>();
    for (const check of this.checks.filter(({ otherwise }) => otherwise === 'quarantined')) {
      const { rule } = check;
      const marked =
        rule.kind === 'row'
          ? { relation, breaks: rule.breaks(rows) }
          : (rule as QueryRule).mark?.(relation, this.subject);
      if (!marked) continue;
      relation = marked.relation;
      breaks.set(check, call('coalesce', marked.breaks, operand(false).node));
    }
    return { relation, breaks, rejected: breaks.size > 0 ? anyOf([...breaks.values()]) : undefined };
  }

  private measuresOf({ breaks, rejected }: Split): Named[] {
    const ifKept = (value: Expression) => (rejected ? call('when', call('not', rejected), value) : value);
    const own = this.due.flatMap((check): Named[] => {
      const { rule } = check;
      const name = this.key(this.checks.indexOf(check));
      const quarantined = breaks.get(check);
      if (quarantined) return [{ name, value: call('count_if', quarantined) }];
      if (rule.kind === 'query' || (rule.kind === 'total' && isBatch(this.subject))) return [];
      if (rule.kind === 'row') return [{ name, value: call('count_if', ifKept(rule.breaks(this.rows.relation))) }];
      return [{ name, value: call(rule.measure?.by ?? 'count', ifKept(rule.measure?.of(this.rows.relation) ?? TRUE)) }];
    });
    if (own.length === 0) return [];
    return [
      { name: this.key('seen'), value: call('count', TRUE) },
      { name: this.key('kept'), value: call('count', ifKept(TRUE)) },
      ...own,
    ];
  }

  private async measure(): Promise<Metrics> {
    const [row = {}] = await this.rows.engine.rows(this.measuring().relation.plan);
    return row;
  }

  private measuring(): Dataset<unknown> {
    const { plan: input } = this.split.relation;
    return this.rows.derive({ plan: { kind: 'aggregate', input, keys: [], values: this.measures }, types: new Map() });
  }

  private where(condition: Expression): Dataset<unknown> {
    const { relation } = this.split;
    return this.rows.derive({ ...relation, plan: filter(relation.plan, condition) });
  }

  private key(measure: string | number): string {
    return `${this.id}_${measure}`;
  }
}

/** Whether a check is decided from metrics, and so can ride on a write. */
export function isMeasured({ rule, otherwise }: Check<unknown>): boolean {
  return rule.kind !== 'query' || otherwise === 'quarantined';
}

export interface CheckReport {
  readonly checks: CheckResult[];
  /** Rows for the quarantine. They are published first, so that none is ever in neither table. */
  readonly rejects: StagedWrite[];
}

/** Runs all the checks side by side, and throws if a blocking one fails. `known` has an entry for each set, or none. */
export async function runChecks(
  platform: SparkPlatform,
  sets: readonly CheckSet[],
  origin: RejectOrigin,
  known: readonly KnownResults[] = [],
): Promise<CheckReport> {
  const search = createSearcher();
  const results = await Promise.all(sets.map((set, index) => set.run(known[index], search)));
  requirePassed(results.flat());
  const rejects = await Promise.all(
    sets.map(async (set, index) => {
      if (!set.due.some(({ otherwise }) => otherwise === 'quarantined')) return [];
      const any = results[index]?.some(({ status }) => status === 'quarantined');
      return stageRejects(platform, set.subject, any ? set.rejects() : undefined, origin);
    }),
  );
  return { checks: results.flat(), rejects: rejects.flat() };
}

/** For the checks that every write has. They are reported only if they fail. */
export async function requireChecks(checks: Check<never>[], rows: Dataset<unknown>, subject: Subject): Promise<void> {
  const results = await new CheckSet(checks as Check<unknown>[], rows, subject).run();
  requirePassed(results.filter(({ status }) => status === 'failed'));
}
