// The part of upkeep that is the same for every format in a catalog of Spark's: whose a table is, and whose its folder.
import { DataError, SparkError } from '../errors';
import type { Engine } from '../spark/engine';
import { parseTableName } from '../tables/table-name';
import type { Folders } from '../tables/upkeep';
import { databasesIn, FORMAT_PROPERTY, propertiesIn, type Provider, tablesIn } from './catalog';

export function catalogUpkeep(provider: Provider, folderOf: (engine: Engine, table: string) => Promise<string>) {
  async function foldersOf(engine: Engine, table: string): Promise<Folders> {
    const folders = new Map<string, string>();
    for (const database of await databasesIn(engine, parseTableName(table).slice(0, -2))) {
      for (const other of await tablesIn(engine, database)) {
        // One that has just been dropped, or whose files are gone, has none to lose.
        const location = await folderOf(engine, other).catch((error: unknown) => {
          const isGone =
            error instanceof SparkError && (!error.retryable || /NotFound|NoSuch/.test(error.javaClass ?? ''));
          if (!isGone) throw error;
        });
        if (location !== undefined) folders.set(other, location);
      }
    }
    return folders;
  }

  /** The tables in a table's folder or below it, itself among them. */
  async function sharingFolder(engine: Engine, table: string, folders: Folders): Promise<string[]> {
    // Writers differ in how they spell a local path.
    const plain = (location: string) => `${location.replace(/^file:\/*/, '/').replace(/\/+$/, '')}/`;
    const own = plain(await folderOf(engine, table));
    return [...folders].flatMap(([other, location]) => (plain(location).startsWith(own) ? other : []));
  }

  /** Iceberg itself refuses to expire anything in a table that says `gc.enabled=false`. */
  async function mayRemoveFiles(engine: Engine, table: string): Promise<boolean> {
    return ((await propertiesIn(engine, table, provider))?.get('gc.enabled') ?? 'true').toLowerCase() === 'true';
  }

  /** Has `remove` count a table's orphan files, and delete them if that is safe. */
  async function sweepOrphans(
    engine: Engine,
    table: string,
    dryRun: boolean,
    remove: (onlyLook: boolean) => Promise<number>,
  ) {
    const found = (await mayRemoveFiles(engine, table)) ? await remove(true) : 0;
    // A renamed table keeps its folder. To a new table of the old name, all its files then look like orphans.
    if (found === 0 || (await sharingFolder(engine, table, await foldersOf(engine, table))).length > 1) return 0;
    return dryRun ? found : remove(false);
  }

  return {
    foldersOf,
    sharingFolder,
    mayRemoveFiles,
    sweepOrphans,

    isOurs: (engine: Engine, table: string) =>
      propertiesIn(engine, table, provider).then(
        (properties) => properties?.has(FORMAT_PROPERTY) ?? false,
        (error: unknown) => {
          if (error instanceof DataError) return false;
          throw error;
        },
      ),
  };
}
