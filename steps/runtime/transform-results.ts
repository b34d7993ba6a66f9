// A transform's results on a real Spark, whose analysis tells the columns that nobody has declared.
import { type Keyed, mapKeyed, ONLY } from '../../dag/keyed';
import type { ChangesStep, Datasets, ExtractStep, Inputs, TransformStep } from '../../dag/step';
import { DataError, type Field, type SparkPlatform } from '../../sparkutils';
import { differences } from '../../sparkutils/dataset/conformance';
import { Dataset } from '../../sparkutils/dataset/dataset';
import { outlineOf } from '../../sparkutils/dataset/query';
import { type Relation, relationOf } from '../../sparkutils/dataset/relation';
import { quoteAll } from '../../sparkutils/errors';
import type { Plan } from '../../sparkutils/plan/plan';
import { locate } from '../../sparkutils/plan/sql/query';

/** Has Spark analyse the step's plans, and holds SQL to the columns that it is declared with. */
export async function analyse(
  step: TransformStep,
  inputs: Inputs,
  platform: SparkPlatform,
): Promise<{ results: Datasets; fields: Keyed<readonly Field[]> }> {
  if (step.sql) {
    // Spark takes far longer over many WITH clauses together than over each alone, and earlier SQL has exact types.
    const outlines = mapKeyed(inputs, (input, key) => {
      const source = step.inputs.get(key)?.step;
      const isSql = source?.kind === 'transform' && source.sql && input instanceof Dataset;
      return isSql ? input.derive(outlineOf(input.relation)) : input;
    });
    const query = step.sql.query(outlines);
    const found = await columnsOfQuery(query, platform);
    const problems = differences(found, step.sql.fields ?? found, { exact: true });
    if (problems.length > 0) {
      throw new DataError(
        `${query.written.file}:${query.written.line}: the query does not give its columns: ${problems.join('; ')}. Use CAST or AS, or change the declaration: "headrace declare <pipeline> <step>" prints one that fits.`,
      );
    }
    return {
      results: applyWith(step, inputs, platform, () => found),
      fields: new Map([[ONLY, step.sql.fields ?? found]]),
    };
  }
  const results = applyWith(step, inputs, platform, () => []);
  const fields = await Promise.all([...results].map(async ([key, rows]) => [key, await rows.schema()] as const));
  return { results, fields: new Map(fields) };
}

export async function columnsOfQuery(query: Plan<'query'>, { engine }: SparkPlatform): Promise<readonly Field[]> {
  const { written } = query;
  const fields = await engine.schema(query).catch((error: unknown) => {
    throw locate(error, [], written);
  });
  const names = fields.map(({ name }) => name.toLowerCase());
  const repeated = new Set(names.filter((name, place) => names.indexOf(name) < place));
  if (repeated.size === 0) return fields;
  throw new DataError(
    `${written.file}:${written.line}: the query gives more than one column named ${quoteAll(repeated)}. Rename with AS, or leave out.`,
  );
}

/** `found` gives the columns of a result that has none of its own, as that of SQL without `columns`. */
export function applyWith(
  step: TransformStep,
  inputs: Inputs,
  { engine }: SparkPlatform,
  found: (key: string) => readonly Field[],
): Datasets {
  return mapKeyed(
    step.apply(inputs),
    ({ relation, source }, key) =>
      new Dataset(relation.types.size > 0 ? relation : relationOf(relation.plan, found(key)), source ?? engine),
  );
}

/** The columns that a result is sure to have before any run. */
export function declaredTypes(step: TransformStep | ExtractStep | ChangesStep, key: string): Relation['types'] {
  if (step.kind !== 'transform') {
    const { fields = [] } = (step.kind === 'extract' ? step : step.tables.get(key)) ?? {};
    return new Map(fields.map(({ name, type }) => [name, type]));
  }
  return (step.isTentative ? undefined : step.placeholders.get(key)?.relation.types) ?? new Map();
}
