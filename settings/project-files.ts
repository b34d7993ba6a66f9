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
  /** Ends the importing early. */
  readonly isEnough?: (exported: unknown) => boolean;
}

/** One after another, in this order. */
export async function importFiles(
  folder: string,
  paths: readonly string[],
  { sources, limitMs, isEnough }: ImportOptions,
): Promise<Imported> {
  // Users' pipelines get the very copy of Headrace that runs them, whatever else is installed near them.
  const alias = {
    'headrace/sparkutils': require.resolve('../sparkutils'),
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

  const restore = catchStrayErrors((error) => fail(error));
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
      if (exports.has(path) && isEnough?.(exports.get(path))) break;
    }
  } finally {
    restore();
    importing.disable();
  }
  const own = [...loadedSources().keys()];
  return { exports, failures: [...errors].map(([path, error]) => failureOf(error, path, folder, own)) };
}

/** Until the function that it returns is called, nothing that a file does as it loads ends the process. */
function catchStrayErrors(report: (error: unknown) => void): () => void {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it is put back as it was
  const [exit, { stackTraceLimit }] = [process.exit, Error];
  let isOver = false;
  process.exit = (code) => {
    // A file may have kept this function.
    if (isOver) return exit(code);
    throw new Error(`It calls process.exit(${code ?? ''}) as it loads`);
  };
  // The project's own line may lie under many of a library's.
  Error.stackTraceLimit = 100;
  process.on('unhandledRejection', report).on('uncaughtException', report);
  return () => {
    isOver = true;
    [process.exit, Error.stackTraceLimit] = [exit, stackTraceLimit];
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
