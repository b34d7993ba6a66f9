// The three ways in which a check can be decided.
import type { Dataset } from '../dataset/dataset';
import type { Relation } from '../dataset/relation';
import type { Expression } from '../plan/expression';
import type { Interval } from '../plan/time';
import type { AnyRow } from '../plan/value-types';
import type { Table } from '../tables/table';

export interface NamedInterval {
  readonly name: string;
  readonly interval: Interval;
}

/** What a check runs on, and what else it may need to know. */
export interface Subject {
  readonly name: string;
  /** Whether the name is a table in which the user can look at the rows. */
  readonly stored?: boolean;
  /** The step of a pipeline that declared the checks. */
  readonly step?: string;
  /** Whether a message may show values. */
  readonly samples: boolean;
  readonly interval?: Interval | undefined;
  /** Of a batch: the parts of that interval, each of which gets a verdict of its own. */
  readonly batch?: readonly NamedInterval[] | undefined;
  /** Of an append: the rows that the table has already. */
  readonly existing?: Dataset<unknown> | undefined;
  /** A table that a rule names, at the version that was pinned for it. */
  readonly referenced: (table: Table) => Dataset<unknown>;
  /** How many rows there were in up to so many earlier runs of a pipeline. */
  readonly earlierCounts?: (runs: number) => Promise<number[]>;
}

/** The same rows, perhaps with working columns, and a condition that is true for those that break a rule. */
export interface Marked {
  readonly relation: Relation;
  readonly breaks: Expression;
}

/** The rows that break a rule, and perhaps `some` of them, fetched already. */
export interface Offenders {
  readonly rows: Dataset<unknown>;
  readonly count: number;
  readonly some?: readonly AnyRow[];
}

/** Each row can be tested by itself, so offenders are counted in passing. */
export interface RowRule {
  readonly kind: 'row';
  readonly breaks: (rows: Relation) => Expression;
}

/** The rows are tested by their number and by one more aggregate, which are worked out in passing too. */
export interface TotalRule {
  readonly kind: 'total';
  /** It must give a long. */
  readonly measure?: { readonly by: 'count' | 'max'; readonly of: (rows: Relation) => Expression };
  /** Whether later runs need to know how many rows this one had. */
  readonly remembers?: true;
  /** What is wrong, in words, if anything is. */
  readonly evaluate: (
    totals: { readonly rows: number; readonly measured: bigint | null },
    subject: Subject,
  ) => string | undefined | Promise<string | undefined>;
}

/** It takes a query of its own. */
export interface QueryRule {
  readonly kind: 'query';
  readonly offenders: (rows: Dataset<unknown>, subject: Subject) => Dataset<unknown>;
  /** What is wrong, in words. It is called only if there are offenders. */
  readonly describe: (offenders: Offenders, subject: Subject) => Promise<string>;
  /** Without it, nothing says which rows to quarantine. */
  readonly mark?: (rows: Relation, subject: Subject) => Marked;
  /** Whether an append or a merge must keep the rule together with the rows that the table has. */
  readonly wholeTable: boolean;
  readonly references?: Table | undefined;
  /** If it has any, rows can break the rule together only where they are equal in these columns. */
  readonly within?: readonly string[];
  /** Whether the same rows, and the same version of what it `references`, are sure to get the same verdict. */
  readonly isRepeatable?: boolean;
}

export type Rule = RowRule | TotalRule | QueryRule;
