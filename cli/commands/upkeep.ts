// Looking after tables: maintain, history and rollback.
import type { Client } from '@temporalio/client';
import { isOpenIn } from '../../client/open-runs';
import { alignColumns, printable } from '../../sparkutils/dataset/text-table';
import { parseTableName } from '../../sparkutils/tables/table-name';
import { maintainTable, tablesToMaintain, type TableUpkeep, tidyAfterRuns } from '../../state/maintain';
import { historyOf, rollBack, type TableVersion } from '../../state/table-history';
import { DEFAULT_KEEP, keepMsOf } from '../../steps/maintenance';
import type { Context } from '../context';
import { inMemory, UsageError } from '../usage-error';
import { withTables } from '../with-tables';

export interface MaintainFlags {
  readonly keep?: string;
  readonly dryRun?: boolean;
  readonly json?: boolean;
}

export async function maintain(
  context: Context,
  named: readonly string[],
  { keep = DEFAULT_KEEP, dryRun = false, json = false }: MaintainFlags,
): Promise<void> {
  const { terminal } = context;
  requireUsable('maintain', context, named);
  const keepMs = asUsage(() => keepMsOf(keep), '--keep: ');
  const { withTemporal } = await import('../servers.js');

  const done: TableUpkeep[] = [];
  const problems: string[] = [];
  const work = (client: Client) =>
    withTables(context, async (tables) => {
      const job = { ...tables, isOpen: isOpenIn(client), keepMs, dryRun, catalogs: new Map() };
      const scratch = await tidyAfterRuns(job);
      const chosen = named.length > 0 ? named : await tablesToMaintain(tables.platform, await context.pipelines());
      for (const table of chosen) {
        terminal.update(table);
        await maintainTable(table, job).then(
          (upkeep) => done.push(upkeep),
          (error: unknown) => {
            terminal.signal.throwIfAborted();
            // One broken table must not keep the others from being looked after.
            problems.push(`${table}: ${(error as Error).message}`);
          },
        );
      }
      return scratch;
    });
  const scratchTables = await withTemporal(context, work, { spark: true });

  if (json) await terminal.print(JSON.stringify({ dryRun, tables: done, scratchTables }, null, 2));
  else await terminal.print(describeUpkeep(done, scratchTables.length, dryRun));
  if (problems.length > 0) throw new Error(problems.join('\n'));
}

function describeUpkeep(tables: readonly TableUpkeep[], scratch: number, dryRun: boolean): string {
  const rows = tables.map(({ table, compacted, expiredVersions, stagedWrites, orphanFiles }) => [
    printable(table),
    compacted === null ? '?' : compacted.from === 0 ? '0' : `${compacted.from} into ${compacted.to}`,
    ...[expiredVersions, stagedWrites, orphanFiles].map(String),
  ]);
  const header = ['table', 'files compacted', 'versions expired', 'staged writes removed', 'orphan files removed'];
  return [
    ...(rows.length > 0
      ? alignColumns([header, ...rows], [false, true, true, true, true])
      : ['No table was maintained.']),
    ...tables.flatMap(({ table, kept }) =>
      kept === undefined ? [] : printable(`No version of ${table} is removed: ${kept}.`),
    ),
    ...(scratch > 0 ? [`\nAbandoned scratch tables removed: ${scratch}`] : []),
    ...(dryRun ? ['\nThis was a dry run, so nothing has changed.'] : []),
  ].join('\n');
}

export async function history(context: Context, table: string, { json = false }): Promise<void> {
  requireUsable('history', context, [table]);
  const versions = await withTables(context, (tables) => historyOf(table, tables));
  if (json) return context.terminal.print(JSON.stringify(versions, null, 2));
  if (versions.length === 0) return context.terminal.say(`Nothing has been published to ${table}.`);
  await context.terminal.print(listVersions(versions));
}

export async function rollback(context: Context, table: string, version: string): Promise<void> {
  requireUsable('rollback', context, [table]);
  if (!/^\d{1,19}(@[\da-f]+)?$/.test(version)) {
    throw new UsageError('A version is a number, as "headrace history" lists it.');
  }
  const undone = await withTables(context, (tables) => rollBack(table, version, tables));
  if (undone.length === 0) return context.terminal.print(`${table} is at version ${version} already.`);

  await context.terminal.print(
    `${table} is back at version ${version}. That has undone:\n\n${listVersions(undone.map((each) => ({ ...each, state: 'rolled-back' })))}`,
  );
  for (const pipeline of new Set(undone.flatMap(({ run }) => run?.pipeline ?? []))) {
    context.terminal.say(`The intervals of ${pipeline} that those runs wrote now count as missing.`);
  }
  if (undone.some(({ run, files, operation }) => !run && files.length === 0 && operation !== 'compaction')) {
    context.terminal.say(
      'Some of those versions have no run on record. If a pipeline made them, backfill their days yourself.',
    );
  }
}

function listVersions(versions: readonly TableVersion[]): string {
  const line = ({ version, at, state, operation, rows, run, files }: TableVersion) => {
    const load =
      files.length > 0 ? `load of ${files[0]}${files.length > 1 ? ` and ${files.length - 1} more` : ''}` : '';
    const author = run ? `${run.id}, step ${run.step}` : load;
    return [
      version,
      `${at.slice(0, 19)}Z`,
      state.replace('-', ' '),
      operation,
      rows?.toLocaleString('en') ?? '?',
      printable(author),
    ];
  };
  const header = ['version', 'current since', 'state', 'operation', 'rows', 'made by'];
  return alignColumns([header, ...versions.map(line)], [false, false, false, false, true]).join('\n');
}

function requireUsable(command: string, { settings }: Context, tables: readonly string[]): void {
  if (settings.sparkMode === 'local') throw inMemory(command);
  asUsage(() => tables.map(parseTableName));
}

function asUsage<T>(parse: () => T, prefix = ''): T {
  try {
    return parse();
  } catch (cause) {
    throw new UsageError(`${prefix}${(cause as Error).message}`, { cause });
  }
}
