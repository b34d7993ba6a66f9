// The step that hands rows back to an application's PostgreSQL.
import { DefinitionError } from '../../dag/definition-error';
import { fingerprintOfRows } from '../../dag/fingerprint';
import { keyedChecks, ONLY } from '../../dag/keyed';
import { DatasetRef, type Step, type ValueStep } from '../../dag/step';
import type { StepList } from '../../dag/step-list';
import type { StepOptions } from '../../dag/step-options';
import type { Check, Int, LocalDate, LocalDateTime, Timestamp } from '../../sparkutils';
import { requireColumns } from '../../sparkutils/dataset/relation';
import type { NameOf, NamesOfType } from '../../sparkutils/plan/value-types';
import { quoteTable } from '../../sparkutils/sources/postgres/relation';
import { columnsNamedBy, type PostgresChange } from '../../sparkutils/write/postgres/write';

/** A table of PostgreSQL to write to. */
export interface PostgresTarget {
  /** Such as `postgres://user@host:5432/database`. */
  readonly url: string;
  /** `table` or `schema.table`. It is created if it is missing. */
  readonly table: string;
}

type TimeColumn<R> = string extends keyof R
  ? string
  : NamesOfType<R, Timestamp | LocalDateTime | LocalDate | Int | null>;

export interface WritePostgresOptions<R> extends Omit<StepOptions, 'when'> {
  /** Replace all rows; replace those that this column puts in the run's interval; or merge by a key. */
  readonly mode:
    'replace' | { readonly replaceInterval: TimeColumn<R> } | { readonly merge: readonly [NameOf<R>, ...NameOf<R>[]] };
  /** They run on the new rows, before PostgreSQL gets any. */
  readonly checks?: readonly Check<R>[];
}

export interface WritePostgresStep extends ValueStep, PostgresTarget {
  readonly kind: 'write-postgres';
  readonly change: PostgresChange;
}

type Options = StepOptions & { readonly mode?: unknown; readonly checks?: object | undefined };

export function addPostgresWrite(
  list: StepList,
  name: string,
  rows: unknown,
  target: Partial<PostgresTarget> | undefined,
  options: Options = {},
): Step {
  const { url, table } = target ?? {};
  if (!(rows instanceof DatasetRef) || typeof url !== 'string' || typeof table !== 'string') {
    throw new DefinitionError(`Step "${name}" must be given the rows of one earlier step, and then { url, table }.`);
  }
  quoteTable(table);
  const change = changeFor(name, options.mode, list);
  if (rows.placeholder.columns.length > 0) requireColumns(rows.placeholder.relation, columnsNamedBy(change));
  const inputs = new Map([[ONLY, rows]]);
  const checks = keyedChecks(name, options.checks, inputs);

  const step: WritePostgresStep = {
    ...list.base(name, options, inputs),
    kind: 'write-postgres',
    url,
    table,
    change,
    usesSpark: true,
    reachesOutside: 'writes to PostgreSQL',
    checks: () => checks,
    summary: `to ${table} in PostgreSQL`,
    fingerprint: ({ inputsOf }) => [`${fingerprintOfRows(inputsOf(step))} ${JSON.stringify([table, options.mode])}`],
  };
  return list.add(step);
}

function changeFor(step: string, mode: unknown, list: StepList): PostgresChange {
  if (mode === 'replace') return { kind: 'replace-table' };
  const { replaceInterval: column, merge: keys, ...others } = Object(mode) as Record<string, unknown>;
  if (Object.keys(others).length === 0) {
    if (typeof column === 'string' && !keys) return { kind: 'replace-interval', column, interval: list.run.interval };
    if (Array.isArray(keys) && keys.length > 0 && !column) return { kind: 'merge', keys: keys.map(String) };
  }
  throw new DefinitionError(
    `The mode of step "${step}" must be 'replace', { replaceInterval: 'column' } or { merge: ['key'] }.`,
  );
}
