import { createHash, type Hash } from 'node:crypto';
import { types } from 'node:util';
import type { Plan } from './plan';

/** A hash of what plans compute. It is the same for every interval and for every version of the tables. */
export function fingerprint(plans: Plan | ReadonlyMap<string, Plan>): string {
  const hash = createHash('sha256');
  feed(hash, plans, perRunIn);
  return hash.digest('hex').slice(0, 16);
}

/** A hash of all of some plans and plain data, with their intervals and the tables' versions. */
export function exactHash(value: unknown): string {
  const hash = createHash('sha256');
  feed(hash, value, () => []);
  return hash.digest('hex');
}

/** A hash of plain data, in so many hex digits. Users' records hold these, so how it is made must not change. */
export function hashJson(value: unknown, digits = 16): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, digits);
}

const SKIPPED = new Map<unknown, string[]>([
  ['table', ['source', 'partitionedBy']],
  ['query', ['written']],
]);

const perRunIn = (node: { kind?: string; perRun?: boolean }) =>
  SKIPPED.get(node.kind) ?? (node.perRun ? ['value'] : []);

function feed(hash: Hash, value: unknown, skippedIn: typeof perRunIn): void {
  if (types.isUint8Array(value)) hash.update(`bytes ${value.length}:`).update(value);
  else if (typeof value === 'string') hash.update(JSON.stringify(value));
  else if (typeof value !== 'object' || value === null) hash.update(`${String(value)};`);
  else {
    const skipped = skippedIn(value);
    const entries: [unknown, unknown][] = types.isMap(value) ? [...value] : Object.entries(value);
    hash.update('{');
    for (const [key, inner] of entries) {
      if (skipped.includes(key as string) || inner === undefined) continue;
      feed(hash, key, skippedIn);
      feed(hash, inner, skippedIn);
    }
    hash.update('}');
  }
}
