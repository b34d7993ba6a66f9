/** Calls `load` once for each key. */
export function memoized<Given, T>(keyOf: (given: Given) => string, load: (given: Given) => T): (given: Given) => T {
  const loaded = new Map<string, T>();
  return (given) => {
    const found = loaded.get(keyOf(given)) ?? load(given);
    loaded.set(keyOf(given), found);
    return found;
  };
}
