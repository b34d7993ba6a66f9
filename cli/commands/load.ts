import { loadFiles } from '../../activities/load';
import type { Table } from '../../sparkutils';
import { quoteAll } from '../../sparkutils/errors';
import { type CsvFile, inspectCsv } from '../../sparkutils/files/inspect';
import { parseTableName } from '../../sparkutils/tables/table-name';
import { withServices } from '../../workers/services';
import type { Context } from '../context';
import { parsePairs } from '../flags';
import { rowCount } from '../run-report';
import { UsageError } from '../usage-error';
import { inMemory } from './stack';

interface Flags {
  readonly map?: string[];
  readonly where?: string;
  readonly replace?: boolean;
  readonly like?: string;
}

const MAX_FILES = 1000;

export async function load(context: Context, name: string, paths: readonly string[], flags: Flags): Promise<void> {
  const { settings, stack, terminal } = context;
  if (settings.sparkMode === 'local') throw inMemory('load');
  if (paths.length > MAX_FILES) throw new UsageError(`One load takes up to ${MAX_FILES} files, not ${paths.length}.`);

  const table = findTable(
    (await context.pipelines()).flatMap(({ tables }) => tables),
    name,
    flags.like,
  );
  const map = parsePairs('--map', 'column=SQL', flags.map);
  const stranger = Object.keys(map).find((column) => !Object.hasOwn(table.columns, column));
  if (stranger !== undefined) {
    throw new UsageError(`--map names "${stranger}", and ${name} has only ${quoteAll(Object.keys(table.columns))}.`);
  }

  const files: CsvFile[] = [];
  for (const path of paths) files.push(await inspectCsv(path, terminal.signal));
  const request = { table, files, map, where: flags.where, replace: flags.replace ?? false };
  const result = await stack.using(['spark'], () =>
    withServices(settings, stack, ({ platform, records }) =>
      loadFiles(request, { platform: platform(), records }, terminal.signal),
    ),
  );

  if (result.rows > 0 || request.replace) await wake(context, result.table);

  for (const { file, absent } of result.loaded) {
    if (absent.length > 0) terminal.say(`Not in ${file}, and so null: ${absent.join(', ')}.`);
  }
  for (const file of result.skipped) {
    await terminal.print(`${result.table} already has the rows of ${file}, so they were not added again.`);
  }
  if (result.loaded.length > 0) {
    await terminal.print(
      request.replace
        ? `Replaced ${result.table} with ${rowCount(result.rows)}.`
        : `Loaded ${rowCount(result.rows)} into ${result.table}.`,
    );
  }
}

/** If this fails, or Temporal is not running, a triggered pipeline still finds the rows at its next look. */
async function wake({ stack, settings, pipelines }: Context, table: string): Promise<void> {
  const triggered = (await pipelines()).filter(({ options }) => options.triggeredBy);
  if (triggered.length === 0 || stack.status().temporal === null) return;
  const [{ withClient }, { wakeTriggered }] = await Promise.all([
    import('../../client/connect.js'),
    import('../../activities/finish.js'),
  ]);
  await withClient(stack.temporal(), (client) => wakeTriggered(client, triggered, [table], settings.database)).catch(
    () => undefined,
  );
}

/** A declaration holds for its table in any database. */
function findTable(declared: readonly Table[], name: string, like: string | undefined): Table {
  const plain = (table: string) => parseTableName(table).at(-1);
  const wanted = like ?? name;
  const found =
    declared.find((table) => table.name === wanted) ?? declared.find((table) => plain(table.name) === plain(wanted));
  if (found) return found.named(name);
  const known = [...new Set(declared.map((table) => table.name))].join(', ');
  throw new UsageError(
    `No pipeline declares a table "${wanted}". Declared: ${known}. For another with the same columns, add --like <table>.`,
  );
}
