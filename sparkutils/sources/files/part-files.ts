// How files come from Spark: it writes them into a draft folder, from which the worker moves them into sight.
import { basename } from 'node:path';
import { SparkError } from '../../errors';
import { isAddress, joinPath, parentOf } from '../../places/paths';
import type { StoredFile } from '../../places/place';
import { placeOf, withFolder } from '../../places/places';
import type { Plan } from '../../plan/plan';
import type { Engine } from '../../spark/engine';
import { asPattern } from './handover';
import { accessFailure } from './read-errors';

/**
 * Has Spark write the rows, and gives `use` its files in order. `near` is how the path of a draft folder would start
 * that is beside their destination.
 */
export function withPartFiles<T>(
  engine: Engine,
  rows: Plan,
  { format, near }: { readonly format: 'parquet' | 'avro'; readonly near: string },
  use: (parts: StoredFile[]) => Promise<T>,
): Promise<T> {
  // A rename works only within one disk.
  const canRename = !isAddress(near) && !isAddress(engine.tempFolder);
  return withFolder(canRename ? near : joinPath(engine.tempFolder, 'headrace-'), async (draft) => {
    await requireSeenBySpark(engine, draft, parentOf(draft));
    const [place, folder] = [placeOf(draft), joinPath(draft, 'rows')];
    await engine.writeFiles(rows, format, place.uriOf(folder));
    const parts: StoredFile[] = [];
    for await (const entry of place.list(folder)) {
      if (entry.kind === 'file' && basename(entry.path).startsWith('part-')) parts.push(entry);
    }
    if (parts.length === 0) throw new Error(`Spark has written ${folder}, and no file is there.`);
    return use(parts.sort((a, b) => a.path.localeCompare(b.path, 'en', { numeric: true })));
  });
}

/** A Spark on another machine would write to its own disk, and report success. */
export async function requireSeenBySpark(engine: Engine, folder: string, name: string): Promise<void> {
  const [place, probe] = [placeOf(folder), joinPath(folder, 'probe')];
  await place.write(probe, []);
  const paths = [asPattern(place.uriOf(probe))];
  await engine.schema({ kind: 'files', format: 'text', paths, options: {} }).catch((error: unknown) => {
    throw (error instanceof SparkError && accessFailure(error, name, name)) || error;
  });
}
