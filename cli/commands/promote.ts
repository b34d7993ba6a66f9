import type { Client } from '@temporalio/client';
import { wakeTriggered } from '../../activities/finish';
import { isOpenIn } from '../../client/open-runs';
import { counted } from '../../graph/figures';
import type { Block } from '../../graph/report';
import { runName } from '../../graph/run-plan';
import { shellWord } from '../../sparkutils/errors';
import type { Change } from '../../sparkutils/tables/store';
import { inProduction, parseTableName } from '../../sparkutils/tables/table-name';
import { promote } from '../../state/promotion/promote';
import type { Promotion } from '../../state/promotion/promotion';
import type { Context } from '../context';
import { requireEnvironmentName } from '../environment';
import { printReport } from '../report';
import { withTemporal } from '../servers';
import { inMemory } from '../usage-error';
import { withTables } from '../with-tables';

export async function promoteCommand(context: Context, name: string, { dryRun = false, json = false }): Promise<void> {
  const { settings, terminal, failures } = context;
  requireEnvironmentName(name);
  if (settings.sparkMode === 'local') throw inMemory('promote');
  if (failures.length > 0) throw new Error('Nothing can be promoted while some files do not load.');
  const pipelines = await context.pipelines();

  const work = (client: Client) => {
    const wake = async (tables: readonly string[]) => {
      for (const database of new Set([
        settings.database,
        ...tables.map((table) => parseTableName(table).at(-2) ?? ''),
      ])) {
        // A pipeline whose schedule is not applied has nothing to wake. Any other looks again by itself.
        await wakeTriggered(client, pipelines, tables, database).catch(() => undefined);
      }
    };
    return withTables(context, (tables) =>
      promote(name, {
        ...tables,
        platform: tables.platform.inProduction(),
        pipelines,
        isOpen: isOpenIn(client),
        wake,
        onPublished: (table) => terminal.say(`  published ${table}`),
        dryRun,
      }),
    );
  };
  const promotion = await withTemporal(context, work, { spark: true });
  await printReport(terminal, { json }, summaryOf(promotion, dryRun), describe);
}

function summaryOf({ environment, writes, runs, left, skipped }: Promotion, dryRun: boolean) {
  const unusual = writes.flatMap(({ authors }) => authors).filter(({ variant }) => variant !== '{}');
  const variants = [...new Set(unusual.map(({ pipeline, variant }) => `${pipeline} ${variant}`))];
  const tables = [...new Set(writes.map(({ table }) => table))].map((table) => {
    const own = writes.filter((write) => write.table === table);
    return {
      table: inProduction(table),
      change: own[0]?.change.kind ?? 'append',
      rows: dryRun ? null : own.reduce((sum, { rows = 0 }) => sum + rows, 0),
      before: own[0]?.base ?? null,
      version: own.at(-1)?.made?.version ?? null,
    };
  });
  return { environment, dryRun, tables, runs: runs.map(({ run }) => runName(run)), variants, left, skipped };
}

const CHANGES: Record<Change['kind'], string> = {
  append: 'appended',
  merge: 'merged',
  'replace-table': 'whole table replaced',
  'replace-interval': 'intervals replaced',
  'replace-partitions': 'batches replaced',
};

function describe({
  environment,
  dryRun,
  tables,
  runs,
  variants,
  left,
  skipped,
}: ReturnType<typeof summaryOf>): Block[] {
  const titled = (text: string, quoted: readonly string[]): Block[] =>
    quoted.length > 0 ? [{ text }, { quoted }] : [];
  const outcome = `${dryRun ? `${environment} can be promoted` : `Promoted ${environment}`}: ${counted(tables.length, 'table')}, from ${counted(runs.length, 'run')}.`;
  const undo = tables.flatMap(({ table, before }) =>
    before === null || dryRun ? [] : `headrace rollback ${shellWord(table)} ${before}`,
  );
  return [
    { text: tables.length + runs.length === 0 ? `${environment} has nothing to promote.` : outcome },
    {
      header: ['table', 'change', ...(dryRun ? [] : ['rows'])],
      rows: tables.map(({ table, change, rows }) => [table, CHANGES[change], ...(rows === null ? [] : [rows])]),
    },
    ...titled('These ran with other parameters than their defaults:', variants),
    ...titled('These steps run only in production, and have not run on the new rows:', skipped),
    ...titled('No pipeline declares these tables, so they stay in the environment:', left),
    ...titled('To undo it:', undo),
  ];
}
