import type { Column } from '../dataset/column';
import type { Dataset } from '../dataset/dataset';
import * as fn from '../dataset/functions';
import { aggregate, columnOf, freeName, pick } from '../dataset/relation';
import type { AnyRow, Flat, Long, NameOf } from '../plan/value-types';
import { withCached } from './cache';

export interface SkewReport<Key> {
  readonly rows: number;
  readonly keys: number;
  /** The rows of a typical key: the median. */
  readonly typicalRows: number;
  /** The biggest key's rows over a typical key's. */
  readonly skew: number;
  /** The keys with at least 1% of all rows and ten times a typical key's, biggest first. `hotKeyJoin` takes them. */
  readonly hotKeys: readonly { readonly key: Key; readonly rows: number; readonly share: number }[];
  readonly advice: string;
}

const HOT_SHARE = 0.01;
const HOT_SKEW = 10;
/** Above this many hot keys, listing them is more trouble than salting. */
const FEW = 10;

/** Says how evenly rows are spread over the keys of a join or a grouping, and what to do about it. It reads them once. */
export async function skewReport<R, Key extends NameOf<R>>(
  rows: Dataset<R>,
  keys: readonly [Key, ...Key[]],
): Promise<SkewReport<Flat<Pick<R, Key>>>> {
  const sizeName = freeName('rows', rows.relation);
  const perKey = rows.derive<AnyRow>(aggregate(rows.relation, pick(rows.relation, keys), [[sizeName, fn.count()]]));
  const size = columnOf(perKey.relation, sizeName) as Column<Long>;

  return withCached(perKey, async (sizes) => {
    const [totals] = await sizes
      .agg(() => ({
        rows: fn.sum(size),
        keys: fn.count(),
        typical: fn.percentile_approx(size, 0.5),
        most: fn.max(size),
      }))
      .collect();
    const [total, typicalRows, most] = [
      Number(totals?.rows ?? 0),
      Number(totals?.typical ?? 0),
      Number(totals?.most ?? 0),
    ];

    const hot = await sizes
      .filter(() => size.gte(Math.max(total * HOT_SHARE, typicalRows * HOT_SKEW)))
      .sort(() => [size.desc(), ...keys.map((name) => columnOf(perKey.relation, name))])
      .collect();
    const hotKeys = hot.map(({ [sizeName]: count, ...key }) => ({
      key: key as never,
      rows: Number(count),
      share: Number(count) / total,
    }));
    return {
      rows: total,
      keys: Number(totals?.keys),
      typicalRows,
      skew: total === 0 ? 1 : most / typicalRows,
      hotKeys,
      advice: advise(hotKeys, most / total),
    };
  });
}

function advise(hotKeys: SkewReport<object>['hotKeys'], biggestShare: number): string {
  const percent = (share: number) => `${Math.round(share * 100)}%`;
  const [biggest] = hotKeys;
  if (!biggest) {
    return biggestShare >= 0.25
      ? `There are too few keys to keep many tasks busy: one has ${percent(biggestShare)} of the rows. Use broadcastJoin if the other side is small, else saltedJoin.`
      : 'No key stands out. A plain join will do.';
  }
  if (Object.values(biggest.key).includes(null)) {
    return `A null key has ${percent(biggest.share)} of the rows. It matches nothing, so drop those rows before a join, or give it to hotKeyJoin.`;
  }
  const held = `${hotKeys.length === 1 ? 'One key has' : `${hotKeys.length} keys have`} ${percent(hotKeys.reduce((sum, { share }) => sum + share, 0))} of the rows.`;
  return `${held} Use broadcastJoin if the other side is small, else ${hotKeys.length <= FEW ? 'hotKeyJoin with these keys' : 'saltedJoin'}.`;
}
