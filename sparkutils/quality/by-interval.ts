// In a batch of a backfill, each interval gets the verdict that it would get in a run of its own.
import { operand } from '../dataset/column';
import type { Dataset } from '../dataset/dataset';
import { INT } from '../plan/data-type';
import { call, type Expression, TRUE } from '../plan/expression';
import type { Plan } from '../plan/plan';
import type { Interval } from '../plan/time';
import { intervalColumnsOf, isWithin } from '../tables/separable';
import type { NamedInterval, Subject, TotalRule } from './rule';

type BatchSubject = Subject & { readonly interval: Interval; readonly batch: readonly NamedInterval[] };

export const isBatch = (subject: Subject): subject is BatchSubject => subject.batch !== undefined;

/** Some rows, and a plan for the same rows that shows where they come from. Staged ones no longer do. */
interface Traced {
  readonly rows: Dataset<unknown>;
  readonly derivation: Plan;
}

export interface Verdict {
  readonly message: string;
  /** The offenders in each interval that has any. */
  readonly intervals: Readonly<Record<string, number>>;
}

/** Undefined if every interval keeps the rule. */
export async function totalByInterval(
  rule: TotalRule,
  rows: Traced,
  subject: BatchSubject,
): Promise<Verdict | undefined> {
  const { by = 'count', of = () => TRUE } = rule.measure ?? {};
  const totals = await totalsOf(rows, subject, call(by, of(rows.rows.relation)));
  const problems: [string, string][] = [];
  for (const [place, { name, interval }] of subject.batch.entries()) {
    const own = totals(place) ?? { rows: 0, measured: by === 'count' ? 0n : null };
    const problem = await rule.evaluate(own, { ...subject, interval });
    if (problem !== undefined) problems.push([name, problem]);
  }
  const [first, ...others] = problems;
  if (!first) return undefined;
  const also = others.length > 0 ? ` It is also broken in ${listed(others.map(([name]) => name))}.` : '';
  return {
    message: `in ${first[0]}, ${first[1]}${also}`,
    intervals: Object.fromEntries(problems.map(([name]) => [name, 1])),
  };
}

export async function offendersByInterval(offenders: Traced, message: string, subject: BatchSubject): Promise<Verdict> {
  const totals = await totalsOf(offenders, subject, call('count', TRUE));
  const counts = subject.batch.map(({ name }, place) => [name, totals(place)?.rows ?? 0] as const);
  const intervals = Object.fromEntries(counts.filter(([, count]) => count > 0));
  const names = counts.flatMap(([name, count]) => (count > 0 ? name : []));
  return { message: `${message} That is in ${listed(names)}.`, intervals };
}

/** By the place of each interval in the batch. */
async function totalsOf({ rows, derivation }: Traced, { interval, batch }: BatchSubject, measure: Expression) {
  const columns = intervalColumnsOf(derivation, interval);
  if (!columns) throw new Error('A check of this batch cannot tell its intervals apart.');
  const [column] = columns;
  const cases = batch.flatMap((each, place) =>
    column ? [isWithin(...column, each.interval), operand(place, INT).node] : [],
  );
  const groups = await rows.engine.rows({
    kind: 'aggregate',
    input: rows.relation.plan,
    keys: column ? [{ name: 'place', value: call('when', ...cases) }] : [],
    values: [
      { name: 'rows', value: call('count', TRUE) },
      { name: 'measured', value: measure },
    ],
  });
  return (place: number) => {
    const found = groups.find((group) => !column || group.place === place);
    return found && { rows: Number(found.rows), measured: found.measured as bigint | null };
  };
}

const SHOWN = 5;

const listed = (names: readonly string[]) =>
  `${names.slice(0, SHOWN).join(', ')}${names.length > SHOWN ? ` and ${names.length - SHOWN} more` : ''}`;
