import { type DataFrame, string, type Table, type Text } from 'headrace';
import { hashKey } from './hashes';
import type { Hub, HubKeys } from './hub';
import type { Part } from './load';
import { addKeys, type Loaded, rawTable } from './raw';
import { declared, type Names, type Row } from './rows';

type Hubs = readonly [Hub, Hub, ...Hub[]];

/** The keys of all these hubs together. */
export type KeysOfAll<H> = (H extends unknown ? (keys: HubKeys<H>) => void : never) extends (keys: infer All) => void
  ? All
  : never;

export interface Link<Name extends string = string, Of extends Hub = Hub> extends Part<
  Row<Record<`link_${Name}_hash_key`, Text> & KeysOfAll<Of> & Loaded>
> {
  readonly hubs: readonly Of[];
}

/**
 * The table `link_<name>`, with each combination of some hubs' keys that a source has ever had. The source has their
 * business keys, under the same names.
 *
 * @example link('customer_account', account, [hubCustomer, hubAccount])
 */
export function link<const Name extends string, const Of extends Hubs>(
  name: Name,
  source: Table<NoInfer<Omit<KeysOfAll<Of[number]>, `${string}_hash_key`>>>,
  hubs: Of,
): Link<Name, Of[number]> {
  const own = `link_${name}_hash_key`;
  const key = [...new Set(hubs.flatMap((hub) => hub.key))] as unknown as Names;
  const hashKeys = hubs.map((hub) => hub.hashKey) as unknown as Names;
  const hashColumns = Object.fromEntries([own, ...hashKeys].map((column) => [column, string()]));
  const table = rawTable(`link_${name}`, { ...hashColumns, ...declared(source, key) });
  const hashed = (keys: DataFrame) =>
    keys
      .withColumns((row) => Object.fromEntries(hubs.map((hub) => [hub.hashKey, hashKey(row, hub.key)])))
      .withColumns((row) => ({ [own]: hashKey(row, hashKeys) }));
  const part: Part = {
    table,
    sources: [source],
    addTo: (load) => addKeys(load, { source, table, key, hashKey: own, hashed }),
  };
  return { ...(part as Part<never>), hubs };
}
