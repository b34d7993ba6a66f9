// Rewrites that Spark's optimiser lacks. They change no row, and come after fingerprints are taken.
import { SparkError } from '../../errors';
import type { Field } from '../data-type';
import { call, columnRef, TRUE } from '../expression';
import { inputsOf, type Plan, withInputs } from '../plan';
import type { AnyRow } from '../value-types';
import { inOnePass, ONE_PASS } from './one-pass';
import { type SharedShuffle, sharedShuffleUnder } from './shared-shuffle';
import { withoutIdleTieBreakers } from './tie-breakers';

interface Spark {
  rows(plan: Plan): Promise<AnyRow[]>;
  schema(plan: Plan): Promise<readonly Field[]>;
}

export interface Tuned {
  readonly plan: Plan;
  /** The Spark options that go with it. */
  readonly conf: Readonly<Record<string, string>>;
}

export async function tune(spark: Spark, given: Plan): Promise<Tuned> {
  let conf = {};
  // A plan that is used twice must stay one, or Spark could not reuse its shuffles.
  const seen = new Map<Plan, Promise<Plan>>();
  const visit = (plan: Plan) => {
    const tuned = seen.get(plan) ?? rewrite(plan);
    seen.set(plan, tuned);
    return tuned;
  };
  async function rewrite(node: Plan): Promise<Plan> {
    const plan = withInputs(node, await Promise.all(inputsOf(node).map(visit)));
    if (plan.kind !== 'aggregate') return plan;
    const shared = sharedShuffleUnder(plan);
    if (!shared || !(await spreadsWell(spark, shared))) return plan;
    const aggregate = await withoutIdleTieBreakers({ ...plan, input: shared.input }, (rows) => spark.schema(rows));
    const sorted = inOnePass(aggregate, shared.grouped);
    if (sorted) conf = ONE_PASS;
    return sorted ?? aggregate;
  }

  try {
    const plan = await visit(given);
    // Spark groups by some types that it cannot sort by.
    if (plan !== given) await spark.schema(plan);
    return { plan, conf };
  } catch (error) {
    // If the plan as it was given has the same fault, the error comes again, and in the user's own terms.
    if (error instanceof SparkError && !error.retryable) return { plan: given, conf: {} };
    throw error;
  }
}

const SAMPLE_ROWS = 20_000;
const [LEAST_KEYS, GREATEST_SHARE] = [2000, 0.1];

/** A key's rows all go to one task, so few keys or a hot one would cost more than the shuffle that is saved. */
async function spreadsWell(spark: Spark, { rows, keys }: SharedShuffle): Promise<boolean> {
  const count = call('count', TRUE);
  const sizes: Plan = {
    kind: 'aggregate',
    // As one partition, so that Spark reads no further than it must.
    input: { kind: 'limit', input: { kind: 'coalesce', input: rows, partitions: 1 }, rows: SAMPLE_ROWS },
    keys: keys.map((name, index) => ({ name: `key${index}`, value: columnRef(name) })),
    values: [{ name: 'size', value: count }],
  };
  const values = Object.entries({
    keys: count,
    most: call('max', columnRef('size')),
    all: call('sum', columnRef('size')),
  }).map(([name, value]) => ({ name, value }));
  const [sample = {}] = await spark.rows({ kind: 'aggregate', input: sizes, keys: [], values });
  return Number(sample.keys) >= LEAST_KEYS && Number(sample.most) <= Number(sample.all) * GREATEST_SHARE;
}
