import { Check } from '../sparkutils/quality/check';
import { DefinitionError } from './definition-error';

/** Steps take and give either one thing or several by name. Inside, the one has the key `ONLY`. */
export type Keyed<T> = ReadonlyMap<string, T>;

export const ONLY = '';

export type Checks = Keyed<readonly Check<unknown>[]>;

type Kind<T> = { prototype: T } & (new (...args: never[]) => unknown);

export function keyed<T>(given: unknown, kinds: readonly Kind<T>[], demand: string, { orNone = false } = {}): Keyed<T> {
  const fits = (value: unknown): value is T => kinds.some((kind) => value instanceof kind);
  if (fits(given)) return new Map([[ONLY, given]]);
  const isObject = typeof given === 'object' && given !== null;
  const entries: [string, unknown][] = isObject ? Object.entries(given) : [];
  if (isObject && (orNone || entries.length > 0) && entries.every(([key, value]) => key !== ONLY && fits(value))) {
    return new Map(entries as [string, T][]);
  }
  throw new DefinitionError(`${demand}, or an object of them.`);
}

export function keyedChecks(step: string, given: object | undefined, results: Keyed<unknown>): Checks {
  const entries: [string, unknown][] = Array.isArray(given) ? [[ONLY, given]] : Object.entries(given ?? {});
  if (
    entries.every(
      ([key, checks]) => results.has(key) && Array.isArray(checks) && checks.every((check) => check instanceof Check),
    )
  ) {
    return new Map(entries as [string, Check<unknown>[]][]);
  }
  const shape = results.has(ONLY) ? 'a list' : `lists under the names ${[...results.keys()].join(', ')}`;
  throw new DefinitionError(`The checks of step "${step}" must be ${shape}.`);
}

export function mapKeyed<A, B>(given: Keyed<A>, convert: (value: A, key: string) => B): Keyed<B> {
  return new Map([...given].map(([key, value]) => [key, convert(value, key)]));
}

/** Back to the shape that the user gave: the one thing, or an object of several. */
export function unkeyed(given: Keyed<unknown>): never {
  return (given.has(ONLY) ? given.get(ONLY) : Object.fromEntries(given)) as never;
}
