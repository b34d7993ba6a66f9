import { DataError } from '../errors';
import type { Table } from '../tables/table';
import { addsToTable, type AnyWriteMode } from '../tables/write-mode';
import type { Rule } from './rule';

declare const needs: unique symbol;

/** A rule that rows of the type `R` must keep. It blocks the write unless it is wrapped in `warn` or `quarantine`. */
export class Check<in R> {
  declare readonly [needs]: (row: R) => void;

  readonly name: string;
  /** @internal */
  readonly rule: Rule;
  /** @internal What it comes to if the rule is broken. */
  readonly otherwise: Exclude<CheckResult['status'], 'passed'>;

  /** @internal */
  constructor(name: string, rule: Rule, otherwise: Check<R>['otherwise'] = 'failed') {
    this.name = name;
    this.rule = rule;
    this.otherwise = otherwise;
  }
}

/** The same check, but it reports what it finds and lets the rows through. */
export function warn<R>({ name, rule }: Check<R>): Check<R> {
  return new Check(name, rule, 'warned');
}

/** The same check, but the rows that break it go to the table `headrace_quarantine`, and the others go on. */
export function quarantine<R>({ name, rule }: Check<R>): Check<R> {
  if (rule.kind === 'row' || (rule.kind === 'query' && rule.mark)) return new Check(name, rule, 'quarantined');
  throw new DataError(`The check ${name} blames no single rows, so it cannot quarantine any. Let it block or warn.`);
}

/** @internal */
export function referencedBy(checks: readonly Check<unknown>[]): Table[] {
  return checks.flatMap(({ rule }) => (rule.kind === 'query' ? (rule.references ?? []) : []));
}

/** @internal */
export const seesWholeTable = ({ rule }: Check<unknown>) => rule.kind === 'query' && rule.wholeTable;

/** @internal Whether a write's rows or its checks hold only as long as the table does not change. */
export function dependsOnTable(mode: AnyWriteMode, checks: readonly Check<unknown>[]): boolean {
  return mode === 'append' ? checks.some(seesWholeTable) : addsToTable(mode);
}

export interface CheckResult {
  readonly name: string;
  /** The table or the step's result that it ran on. */
  readonly on: string;
  readonly status: 'passed' | 'warned' | 'quarantined' | 'failed';
  /** How many rows, or for `unique` how many keys, broke the rule. For a rule about all rows together it is 0 or 1. */
  readonly offenders: number;
  readonly message?: string;
  /** @internal The step of a pipeline that declared it. */
  readonly step?: string;
  /** @internal How many rows it saw, if later runs need to know. */
  readonly rows?: number;
  /** @internal Of a batch: the offenders in each interval that has any. */
  readonly intervals?: Readonly<Record<string, number>>;
}

/** A blocking check has failed, and nothing was published. */
export class CheckError extends DataError {
  override readonly name = 'CheckError';

  /** Every check that ran, the passed ones too. */
  readonly checks: readonly CheckResult[];

  /** @internal */
  constructor(checks: readonly CheckResult[]) {
    const failures = checks.filter(({ status }) => status === 'failed');
    super(
      `${failures.map(({ name, on, message }) => `check ${name} failed on ${on}: ${message}`).join('\n')}\nNothing was published.`,
    );
    this.checks = checks;
  }
}

/** @internal */
export function requirePassed(results: readonly CheckResult[]): void {
  if (results.some(({ status }) => status === 'failed')) throw new CheckError(results);
}
