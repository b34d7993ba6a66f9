// A subquery in `fn.sql` or in a function's body reads a table that no step declares.
import { DataError, type SparkPlatform } from '../../sparkutils';
import { walk } from '../../sparkutils/plan/expression';
import { expressionsOf, inputsOf, type Plan } from '../../sparkutils/plan/plan';
import type { Pin } from '../../sparkutils/tables/version';

/** Some are not tables, which the catalog then says. Spark takes a plain name in an expression to be in `default`. */
const NAMES = /(?:\b(?:from|join)\s+|,\s*(?=\w+\.))(?:\w+\.)??(?:(\w+)\.)?([a-z_]\w*)(?![\w.(])/gi;

/** The present version of each such table. It cannot be pinned, so a query may still read a later one. */
export async function versionsNamedIn(plans: Iterable<Plan>, { store, engine }: SparkPlatform): Promise<Pin[]> {
  const nodes = new Set(plans);
  for (const node of nodes) if (node.kind !== 'table') for (const input of inputsOf(node)) nodes.add(input);
  const names = [...nodes]
    .flatMap(expressionsOf)
    .flatMap((expression) => [...walk(expression)])
    .map((part) => (part.kind === 'sql' ? part.text : part.kind === 'call' ? (part.definition ?? '') : ''))
    .filter((text) => /\bselect\b/i.test(text))
    .flatMap((text) => [...text.replaceAll('`', '').matchAll(NAMES)])
    .map(([, database = 'default', name]) => `${database}.${name}`.toLowerCase());

  const pins: Pin[] = [];
  for (const table of new Set(names)) {
    const stored = await store.describe(engine, table).catch((error: unknown) => {
      // A view, or a table of another format, has no versions.
      if (error instanceof DataError) return undefined;
      throw error;
    });
    if (stored) pins.push({ table, version: stored.version });
  }
  return pins;
}
