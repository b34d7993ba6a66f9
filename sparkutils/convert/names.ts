// Matching a source's names with declared ones, at any depth.
import { DataError, quoteAll } from '../errors';
import { call, type Expression } from '../plan/expression';
import { text } from './sql';

const fold = (name: string) => name.trim().toLowerCase();

/** `User ID`, `userId` and `user_id` are one name. */
export const loosely = (name: string) =>
  fold(name)
    .normalize()
    .replace(/[^\p{L}\p{N}]/gu, '') || fold(name);

/** The same in Spark, for names that come with each row. */
export const looselyInSpark = (name: Expression) =>
  call('regexp_replace', call('lower', name), text(String.raw`[^\p{L}\p{N}]`), text(''));

/**
 * Where a declared name is among a source's, if it is there. A name that is one of the `others` that are declared
 * belongs to that one, so `price %` never stands in for `price`.
 */
export function placeOf(
  source: string,
  names: readonly string[],
  name: string,
  others: readonly string[] = [],
): number | undefined {
  const taken = new Set(others.map(fold).filter((other) => other !== fold(name)));
  for (const spell of [fold, loosely]) {
    const places = names.flatMap((each, place) => (spell(each) === spell(name) && !taken.has(fold(each)) ? place : []));
    if (places.length > 1) {
      const rivals = quoteAll(places.slice(0, 5).map((place) => names[place] ?? ''));
      throw new DataError(`${source} has more than one column named "${name}": ${rivals}. Rename one.`);
    }
    if (places.length === 1) return places[0];
  }
  return undefined;
}

/** The source's field that stands for one of the declared ones. */
export function findByName<F extends { readonly name: string }>(
  source: string,
  fields: readonly F[],
  name: string,
  declared: readonly { readonly name: string }[],
): F | undefined {
  const namesOf = (all: readonly { readonly name: string }[]) => all.map((each) => each.name);
  return fields[placeOf(source, namesOf(fields), name, namesOf(declared)) ?? -1];
}

/** The names by which SQL knows a header's columns. As in Spark, one that is repeated or missing gets its position. */
export function distinctNames(header: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const name of header) counts.set(fold(name), (counts.get(fold(name)) ?? 0) + 1);
  return header.map((name, place) => {
    if (fold(name) === '') return `_c${place}`;
    return counts.get(fold(name)) === 1 ? name : `${name}${place}`;
  });
}
