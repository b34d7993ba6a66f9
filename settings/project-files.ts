// Importing a project's files, so that whatever goes wrong in one is that file's failure and not the process's.
import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { exportsOf, loadedSources } from '../conditions/loader';
import type { Sources } from '../conditions/sources';
import { failureOf, type LoadFailure } from './load-failure';

export interface Imported {
  /** What each file that loaded exports, by its path. */
  readonly exports: ReadonlyMap<string, unknown>;
  readonly failures: readonly LoadFailure[];
}

interface ImportOptions {
  readonly sources?: Sources | undefined;
  /** How long each file may take. */
  readonly limitMs?: number;
}

/** One after another, in this order. */
export async function importFiles(
  folder: string,
  paths: readonly string[],
  { sources, limitMs }: ImportOptions,
): Promise<Imported> {
  // Users' pipelines get the very copy of Headrace that runs them, whatever else is installed near them.
  const alias = {
    'headrace/sparkutils': require.resolve('../sparkutils'),
    'headrace/client': require.resolve('../client'),
    'headrace/vault': require.resolve('../vault'),
    headrace: require.resolve('../index'),
  };
  const exports = new Map<string, unknown>();
  const errors = new Map<string, unknown>();
  const importing = new AsyncLocalStorage<string>();
  let latest = '';
  const fail = (error: unknown, path = importing.getStore() ?? latest) => {
    if (!errors.has(path)) errors.set(path, error);
    exports.delete(path);
  };

  const restore = catchStrayErrors(
    (error) => fail(error),
    () => importing.getStore() !== undefined,
  );
  try {
    for (const path of paths) {
      latest = path;
      try {
        const exported = await importing.run(path, () => within(limitMs, exportsOf(path, alias, sources)));
        if (!errors.has(path)) exports.set(path, exported);
      } catch (error) {
        fail(error, path);
      }
      // Node reports a rejection that nothing handles only once the turn is over.
      await nextTurn();
    }
  } finally {
    restore();
    importing.disable();
  }
  const own = [...loadedSources().keys()];
  return { exports, failures: [...errors].map(([path, error]) => failureOf(error, path, folder, own)) };
}

/** Until the function that it returns is called, nothing that a file does as it loads ends the process. */
function catchStrayErrors(report: (error: unknown) => void, isInFile: () => boolean): () => void {
  const [exit, { stackTraceLimit }] = [process.exit.bind(process), Error];
  process.exit = (code) => {
    if (!isInFile()) return exit(code);
    const error = new Error(`It calls process.exit(${code ?? ''}) as it loads`);
    // The file may catch it.
    report(error);
    throw error;
  };
  // The project's own line may lie under many of a library's.
  Error.stackTraceLimit = 100;
  process.on('unhandledRejection', report).on('uncaughtException', report);
  return () => {
    process.exit = exit;
    Error.stackTraceLimit = stackTraceLimit;
    process.off('unhandledRejection', report).off('uncaughtException', report);
  };
}

function within<T>(limitMs: number | undefined, work: Promise<T>): Promise<T> {
  if (limitMs === undefined) return work;
  return new Promise((resolve, reject) => {
    const late = () => reject(new Error(`It still awaits something after ${limitMs / 1000} seconds`));
    const timer = setTimeout(late, limitMs);
    void work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
