import type { Column } from '../dataset/column';
import { showName } from '../dataset/data-type';
import type { DataFrame, Dataset } from '../dataset/dataset';
import { count } from '../dataset/functions/aggregate';
import { aggregate, columnOf, freeName, pick } from '../dataset/relation';
import type { AnyRow } from '../dataset/value-types';
import { showValue } from '../dataset/values';
import { shellWord } from '../errors';
import { Check } from './check';

/** No two rows have the same values in these columns. Nulls count as equal. */
export function unique<const K extends string>(...keys: [K, ...K[]]): Check<Record<NoInfer<K>, unknown>> {
  const list = keys.map(showName).join(', ');
  return new Check(`unique(${list})`, {
    offenders(rows) {
      const { relation } = rows;
      const repeats = freeName('rows', relation);
      const counted = aggregate(relation, pick(relation, keys), [[repeats, count()]]);
      return rows.derive<AnyRow>(counted).filter(() => (columnOf(counted, repeats) as Column<bigint>).gt(1));
    },
    async describe(offenders, found, { name, stored }) {
      const [first = {}] = await (offenders as DataFrame)
        .sort(...keys)
        .limit(1)
        .collect();
      const values = keys.map((key) => showValue(first[key])).join(', ');
      const rows = showValue(first[offenders.columns.at(-1) ?? '']);
      const problem = `${found === 1 ? '1 key repeats' : `${found} keys repeat`}, such as ${keys.length > 1 ? `(${values})` : values} (${rows} rows).`;
      const query = `SELECT ${list}, count(*) FROM ${name} GROUP BY ALL HAVING count(*) > 1`;
      return stored ? `${problem} See them: headrace sql ${shellWord(query)}` : problem;
    },
  });
}

/**
 * Any rule, given as a query for what breaks it.
 *
 * @example noRows('no refund exceeds its price', (sales: Dataset<Sale>) => sales.filter((s) => s.refund.gt(s.price)))
 */
export function noRows<R>(name: string, offenders: (rows: Dataset<R>) => Dataset<unknown>): Check<R> {
  return new Check(name, {
    offenders,
    async describe(rows, found) {
      const [first = {}] = (await rows.limit(1).collect()) as AnyRow[];
      const cells = Object.entries(first)
        .slice(0, 8)
        .map(([column, value]) => `${showName(column)} = ${showValue(value)}`);
      return `${found === 1 ? '1 row breaks' : `${found} rows break`} it, such as ${cells.join(', ')}.`;
    },
  });
}
