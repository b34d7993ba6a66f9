import { absolutePath } from '../../sparkutils/places/paths';
import { environmentOf } from '../../sparkutils/tables/environment-name';
import { parseTableName } from '../../sparkutils/tables/table-name';
import { exportToHive } from '../../sparkutils/write/hive-table';
import type { Context } from '../context';
import { withHiveServer } from '../engines/hive-server';
import { inMemory, UsageError } from '../usage-error';
import { withTables } from '../with-tables';

export interface ExportFlags {
  readonly server: string;
  readonly location: string;
}

export async function exportTables(context: Context, tables: readonly string[], flags: ExportFlags): Promise<void> {
  const { settings, terminal } = context;
  if (settings.sparkMode === 'local') throw inMemory('export');
  if (environmentOf(settings.database) !== undefined) {
    throw new UsageError(
      `${settings.database} is the database of an environment, which writes nothing outside the lake.`,
    );
  }
  if (flags.location.trim() === '') throw new UsageError('--location is empty.');
  // Hive would create a table there, but takes a new location only as a URI, which it then does not decode.
  const odd = /[\s%?#"<>[\\\]^`{|}]/.exec(absolutePath(flags.location))?.[0];
  if (odd !== undefined) {
    throw new UsageError(
      `The full path of --location cannot have ${JSON.stringify(odd)} in it, since Hive cannot move a table there.`,
    );
  }
  const names = tables.map((table) => parseTableName(table).at(-1)?.toLowerCase());
  const repeated = names.find((name, i) => names.indexOf(name) < i);
  if (repeated !== undefined) throw new UsageError(`Two of these tables would both be ${repeated} in Hive.`);

  const options = { database: settings.database, createsDatabase: true, signal: terminal.signal };
  await withHiveServer(flags.server, options, (server) =>
    withTables(context, async ({ platform }) => {
      for (const [i, table] of tables.entries()) {
        await exportToHive(platform, table, server, flags.location);
        await terminal.print(`Exported ${platform.qualify(table)} as ${server.database}.${String(names[i])}.`);
      }
    }),
  );
}
