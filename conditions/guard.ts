// To JavaScript every column is true, so `a && b` is `b`, and gives wrong rows in silence. This refuses such code.
import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { Column } from '../sparkutils/dataset/column';
import { isAccessor } from '../sparkutils/dataset/relation';
import { DataError } from '../sparkutils/errors';
import { HOOK, type Operator, type Site } from './site';

const BRANCH = 'Write fn.when(a, b).otherwise(c) to choose a value, or rows.filter to choose rows';

const INSTEAD: Record<Operator, string> = {
  '&&': 'Write a.and(b)',
  '||': 'Write a.or(b), or fn.coalesce(a, b) for a fallback',
  '??': 'Write fn.coalesce(a, b) or a.orElse(b)',
  '!': 'Write a.not(), or a.isNull() to find nulls',
  '?:': BRANCH,
  if: BRANCH,
  while: BRANCH,
  Boolean: 'Write a.isNotNull(), or a comparison such as a.ne(0)',
  '===': 'Write a.eq(b), a.ne(b), a.isNull() or a.isNotNull()',
};

let isSuspended = false;

/** Runs code that only builds a pipeline's graph, and whose plans are never computed. */
export function unguarded<T>(work: () => T): T {
  const before = isSuspended;
  isSuspended = true;
  try {
    return work();
  } finally {
    isSuspended = before;
  }
}

/** Sets the hook that instrumented code calls. `sources` has files as they were loaded, since they may be edited later. */
export function installGuard(sources: ReadonlyMap<string, string> = new Map()): void {
  const allowed = new Set<string>();

  function examine(where: string, column: Column<unknown>, owner: unknown): void {
    const site = JSON.parse(where) as Site;
    if (!isAccessor(owner)) {
      const key = `${column.type.kind} ${where}`;
      if (allowed.has(key)) return;
      // eslint-disable-next-line @typescript-eslint/no-require-imports -- it loads the compiler, which few runs need
      const { isMistake } = require('./mistake') as typeof import('./mistake');
      const source = sources.get(site.file) ?? readFileSync(site.file, 'utf8');
      if (!isMistake(site, source, column)) return void allowed.add(key);
    }
    const error = refusal(site, !isAccessor(owner));
    // Jest shows the code at the top of the stack.
    Error.captureStackTrace(error, hook);
    throw error;
  }

  const hook = (where: string, value: unknown, owner: unknown) => {
    if (value instanceof Column && !isSuspended) examine(where, value as Column<unknown>, owner);
    return value;
  };
  Object.defineProperty(globalThis, HOOK, { value: hook, configurable: true });
}

function refusal({ operator, file, line }: Site, mayBeOptional: boolean): DataError {
  const name = { '===': '===, !== and switch', while: 'a loop' }[operator as string] ?? operator;
  const optional = mayBeOptional && operator !== '===' ? ' To ask whether a column was given: a !== undefined.' : '';
  return new DataError(
    `${relative('.', file)}:${line + 1}: ${name} cannot test a column, since JavaScript never sees its values. ${INSTEAD[operator]}.${optional}`,
  );
}
