// Why one of a project's files did not load, and where.
import { relative } from 'node:path';

export interface LoadFailure {
  /** The file that is left out, from the project's folder. */
  readonly file: string;
  /** Such as `pipelines/tables.ts:12`. It may be in a file that this one imports. */
  readonly at: string | undefined;
  readonly reason: string;
  /** Set if the file did load, and only this pipeline of it is left out. */
  readonly pipeline?: string;
  readonly cause?: unknown;
}

/** `own` has the absolute paths of the project's files. */
export function failureOf(cause: unknown, path: string, folder: string, own: Iterable<string>): LoadFailure {
  const message = cause instanceof Error ? cause.message : `It threw ${String(cause)}`;
  // This is how jiti reports a syntax error.
  const [, syntax, ...place] = /^\w+: (.*?)\s+\n (\/.*):(\d+):\d+$/s.exec(message) ?? [];
  const [file, line] = syntax === undefined ? placeIn(cause, [path, ...own]) : place;
  return {
    file: relative(folder, path),
    at: file && `${relative(folder, file)}:${line}`,
    reason: (syntax ?? message.split('\nRequire stack')[0] ?? '').replaceAll(`${folder}/`, ''),
    cause,
  };
}

/** The topmost line of the project's own in the stack. A cause's stack reaches further in than that of its wrapper. */
function placeIn(error: unknown, own: readonly string[], depth = 0): string[] {
  if (!(error instanceof Error) || depth > 10) return [];
  const deeper = placeIn(error.cause, own, depth + 1);
  if (deeper.length > 0) return deeper;
  for (const frame of (error.stack ?? '').split('\n')) {
    const [, start = '', line = ''] = /^(.*?):(\d+)(?::\d+\)?)?$/.exec(frame) ?? [];
    const file = own.find((path) => start.endsWith(path) || start.endsWith(encodeURI(path)));
    if (file !== undefined) return [file, line];
  }
  return [];
}

/** A sentence for each mistake. Files that fail by importing the same broken one share a sentence. */
export function describeFailures(failures: readonly LoadFailure[]): string[] {
  const filesBy = new Map<string, Set<string>>();
  for (const { file, at, reason, pipeline } of failures) {
    const where = at === undefined ? '' : ` (at ${at})`;
    const ending = pipeline === undefined ? ` did not load: ${reason}${where}` : `: ${reason}`;
    filesBy.set(ending, (filesBy.get(ending) ?? new Set<string>()).add(file));
  }
  return [...filesBy].map(([ending, files]) => [...files].join(', ') + ending);
}
