import type { DataFrame, Schema } from '../sparkutils';
import { fieldsOf } from '../sparkutils/dataset/column-type';
import { differences, forbiddenNulls } from '../sparkutils/dataset/conformance';
import { lenient } from '../sparkutils/plan/data-type';
import { Dataset } from '../sparkutils/dataset/dataset';
import { toRow } from '../sparkutils/plan/values';
import { Table } from '../sparkutils/tables/table';
import { diffRows, type Relaxations } from './row-diff';

export interface DatasetMatchers {
  /** The dataset, or the promise of one, has exactly these rows. A column that a row leaves out is null. */
  toHaveRows(rows: readonly object[], relaxations?: Relaxations): Promise<void>;
  /** It has exactly these columns and types, in any order unless `ordered`, and no null where none is declared. */
  toHaveSchema(schema: Schema | Table, relaxations?: Pick<Relaxations, 'ordered'>): Promise<void>;
}

export const matchers = {
  async toHaveRows(received: unknown, rows: readonly object[], relaxations: Relaxations = {}) {
    const dataset = await requireDataset(received);
    // Expecting a null where none can come is a difference to show, not an error.
    const fields = (await dataset.schema()).map(lenient);
    // The expected rows must fit the columns before any row is compared.
    const expected = rows.map((row, index) => toRow(row, fields, `Expected row ${index + 1}`));
    return verdict(
      diffRows(await dataset.collect(), expected, fields, relaxations),
      'The dataset has exactly these rows.',
    );
  },

  async toHaveSchema(received: unknown, schema: Schema | Table, { ordered = false } = {}) {
    const dataset = await requireDataset(received);
    const declared = schema instanceof Table ? schema.fields : fieldsOf(schema);
    const actual = await dataset.schema();
    const problems = differences(actual, declared, { exact: true });
    if (problems.length === 0) {
      problems.push(...(await forbiddenNulls(dataset.engine, dataset.relation, actual, declared)));
    }
    if (problems.length === 0 && ordered && actual.some(({ name }, i) => name !== declared[i]?.name)) {
      problems.push(`the order is ${dataset.columns.join(', ')}`);
    }
    return verdict(
      problems.length > 0 ? `The columns differ:\n${problems.map((problem) => `  ${problem}`).join('\n')}` : undefined,
      'The dataset has this schema.',
    );
  },
};

async function requireDataset(received: unknown): Promise<DataFrame> {
  const dataset: unknown = await received;
  if (dataset instanceof Dataset) return dataset as DataFrame;
  throw new TypeError('This matcher needs a dataset, or a promise of one.');
}

function verdict(difference: string | undefined, unexpectedMatch: string) {
  return { pass: difference === undefined, message: () => difference ?? unexpectedMatch };
}
