// Matching a file's column names with declared ones.
import { DataError } from '../errors';

const fold = (name: string) => name.trim().toLowerCase();

/** `User ID`, `userId` and `user_id` are one name. */
export const loosely = (name: string) =>
  fold(name)
    .normalize()
    .replace(/[^\p{L}\p{N}]/gu, '') || fold(name);

/** Where a column is in a header, if it is there. */
export function placeOf(file: string, header: readonly string[], name: string): number | undefined {
  for (const spell of [fold, loosely]) {
    const places = header.flatMap((each, place) => (spell(each) === spell(name) ? place : []));
    if (places.length > 1) throw new DataError(`${file} has more than one column named "${name}". Rename one.`);
    if (places.length === 1) return places[0];
  }
  return undefined;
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
