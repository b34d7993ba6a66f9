/** Node 20 collects an `AbortSignal.timeout` that only an `AbortSignal.any` refers to, and neither then ever fires. */
const sourcesOf = new WeakMap<AbortSignal, readonly AbortSignal[]>();

/** Fires with the first of them. */
export function anySignal(...given: readonly (AbortSignal | undefined)[]): AbortSignal {
  const sources = given.filter((signal) => signal !== undefined);
  // eslint-disable-next-line no-restricted-properties
  const any = AbortSignal.any(sources);
  sourcesOf.set(any, sources);
  return any;
}
