import type { Dataset } from '../dataset/dataset';
import { DataError } from '../errors';

/** What a check ran on, for its message. */
export interface Subject {
  readonly name: string;
  /** Whether the name is a table in which the user can look at the rows. */
  readonly stored?: boolean;
}

/** @internal */
export interface Rule<R> {
  /** The rows that break the rule, as a plan. */
  readonly offenders: (rows: Dataset<R>) => Dataset<unknown>;
  /** What is wrong, in words. It is called only if there are offenders. */
  readonly describe: (offenders: Dataset<unknown>, count: number, subject: Subject) => Promise<string>;
}

declare const needs: unique symbol;

/** A rule that rows of the type `R` must keep. It blocks the write unless it is wrapped in `warn`. */
export class Check<in R> {
  declare readonly [needs]: (row: R) => void;

  readonly name: string;
  /** @internal */
  readonly rule: Rule<R>;
  /** @internal */
  readonly blocks: boolean;

  /** @internal */
  constructor(name: string, rule: Rule<R>, blocks = true) {
    this.name = name;
    this.rule = rule;
    this.blocks = blocks;
  }
}

/** The same check, but it reports what it finds and lets the rows through. */
export function warn<R>({ name, rule }: Check<R>): Check<R> {
  return new Check(name, rule, false);
}

export interface CheckResult {
  readonly name: string;
  /** The table or the step's result that it ran on. */
  readonly on: string;
  readonly status: 'passed' | 'warned' | 'failed';
  /** How many rows, or for `unique` how many keys, broke the rule. */
  readonly offenders: number;
  readonly message?: string;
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
export function runChecks<R>(checks: readonly Check<R>[], rows: Dataset<R>, subject: Subject): Promise<CheckResult[]> {
  return Promise.all(
    checks.map(async (check): Promise<CheckResult> => {
      const offenders = check.rule.offenders(rows);
      const count = await offenders.count();
      const result = { name: check.name, on: subject.name, offenders: count };
      if (count === 0) return { ...result, status: 'passed' };
      return {
        ...result,
        status: check.blocks ? 'failed' : 'warned',
        message: await check.rule.describe(offenders, count, subject),
      };
    }),
  );
}

/** @internal */
export function requirePassed(results: readonly CheckResult[]): void {
  if (results.some(({ status }) => status === 'failed')) throw new CheckError(results);
}
