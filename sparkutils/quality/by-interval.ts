// In a batch of a backfill, each interval gets the verdict that it would get in a run of its own.
import { operand } from '../dataset/column';
import type { Dataset } from '../dataset/dataset';
import { INT } from '../plan/data-type';
import { call, type Expression, TRUE } from '../plan/expression';
import type { Plan } from '../plan/plan';
import type { Interval } from '../plan/time';
import { intervalColumnsOf, isWithin } from '../tables/separable';
import type { NamedInterval, Offenders, Subject, TotalRule } from './rule';
import type { Searcher } from './search';

type BatchSubject = Subject & { readonly interval: Interval; readonly batch: readonly NamedInterval[] };

export const isBatch = (subject: Subject): subject is BatchSubject => subject.batch !== undefined;

/** Some rows, and a plan for the same rows that shows where they come from. Staged ones no longer do. */
interface Traced {
  readonly rows: Dataset<unknown>;
  readonly derivation: Plan;
}

export interface Verdict {
  readonly offenders: number;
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
    offenders: 1,
    message: `in ${first[0]}, ${first[1]}${also}`,
    intervals: Object.fromEntries(problems.map(([name]) => [name, 1])),
  };
}

/** One query finds a warning's offenders and tells which intervals they are in. */
export async function offendersByInterval(
  search: Searcher,
  { rows, derivation }: Traced,
  describe: (offenders: Offenders) => Promise<string>,
  subject: BatchSubject,
): Promise<Verdict | undefined> {
  const by = placeOfInterval(derivation, subject);
  const found = await search({ rows, sampled: subject.samples, by });
  if (found.count === 0) return undefined;
  const counts = subject.batch
    .map(({ name }, place) => [name, by ? found.countOf(place) : found.count] as const)
    .filter(([, count]) => count > 0);
  return {
    offenders: found.count,
    message: `${await describe(found)} That is in ${listed(counts.map(([name]) => name))}.`,
    intervals: Object.fromEntries(counts),
  };
}

/** A row's place among the batch's intervals. Undefined if the rows are the same for all of them. */
function placeOfInterval(derivation: Plan, { interval, batch }: BatchSubject): Expression | undefined {
  const columns = intervalColumnsOf(derivation, interval);
  if (!columns) throw new Error('A check of this batch cannot tell its intervals apart.');
  const [column] = columns;
  if (!column) return undefined;
  return call(
    'when',
    ...batch.flatMap((each, place) => [isWithin(...column, each.interval), operand(place, INT).node]),
  );
}

async function totalsOf({ rows, derivation }: Traced, subject: BatchSubject, measure: Expression) {
  const by = placeOfInterval(derivation, subject);
  const groups = await rows.engine.rows({
    kind: 'aggregate',
    input: rows.relation.plan,
    keys: by ? [{ name: 'place', value: by }] : [],
    values: [
      { name: 'rows', value: call('count', TRUE) },
      { name: 'measured', value: measure },
    ],
  });
  return (place: number) => {
    const found = groups.find((group) => !by || group.place === place);
    return found && { rows: Number(found.rows), measured: found.measured as bigint | null };
  };
}

const SHOWN = 5;

const listed = (names: readonly string[]) =>
  `${names.slice(0, SHOWN).join(', ')}${names.length > SHOWN ? ` and ${names.length - SHOWN} more` : ''}`;
