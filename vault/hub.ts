import { string, type Table, type Text } from 'headrace';
import { hashKey } from './hashes';
import type { Part } from './load';
import { addKeys, type Loaded, rawTable } from './raw';
import { declared, type Names, type NamesOf, type Row } from './rows';

/** A hub's hash key and its business key. */
export type HubKeys<H> =
  H extends Hub<infer Name, infer Source, infer Key>
    ? Record<`${Name}_hash_key`, Text> & Pick<Source, Key & keyof Source>
    : never;

export interface Hub<Name extends string = string, Source = unknown, Key extends string = string> extends Part<
  Row<Record<`${Name}_hash_key`, Text> & Pick<Source, Key & keyof Source> & Loaded>
> {
  readonly name: Name;
  readonly source: Table<Source>;
  readonly key: Names<Key>;
  readonly hashKey: `${Name}_hash_key`;
}

/**
 * The table `hub_<name>`, with each business key of a source once. No part of a key can be nullable.
 *
 * @example const hubCustomer = hub('customer', customer, ['customer_id']);
 */
export function hub<const Name extends string, Source, const Key extends NamesOf<Source, string | number | bigint>>(
  name: Name,
  source: Table<Source>,
  key: Names<Key>,
): Hub<Name, Source, Key> {
  const own = `${name}_hash_key` as const;
  const table = rawTable(`hub_${name}`, { [own]: string(), ...declared(source, key) });
  const part: Part = {
    table,
    sources: [source],
    addTo: (load) =>
      addKeys(load, {
        source,
        table,
        key,
        hashKey: own,
        hashed: (keys) => keys.withColumns((row) => ({ [own]: hashKey(row, key) })),
      }),
  };
  return { ...(part as Part<never>), name, source, key, hashKey: own };
}
