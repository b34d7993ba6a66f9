// The engines that `bank queries --engine` sets up.
import { STAR_TABLES } from '../../pipelines/bank-vault/queries';
import type { QueryEngine } from '../../pipelines/bank-vault/timing';
import type { SparkPlatform } from '../../sparkutils';
import { inWords } from '../../sparkutils/errors';
import { exportToHive } from '../../sparkutils/write/hive-table';
import { withHive } from '../../stack/engines/hive';
import { withTrino } from '../../stack/engines/trino';
import type { Context } from '../context';
import { UsageError } from '../usage-error';
import { trinoEngine } from './trino';

/** Runs `work` with an engine that sees the platform's star schema. */
type WithEngine = (
  context: Context,
  platform: SparkPlatform,
  work: (engine: QueryEngine) => Promise<void>,
) => Promise<void>;

export const ENGINES = {
  spark: (_, platform, work) => work(sparkEngine(platform)),

  hive: ({ settings, terminal }, platform, work) =>
    withHive(settings, terminal, async ({ url, warehouse }) => {
      const { withHiveServer } = await import('./hive-server.js');
      await withHiveServer(url, { database: 'default', signal: terminal.signal }, async (server) => {
        terminal.say(`Exporting ${inWords(STAR_TABLES)} to Hive`);
        for (const table of STAR_TABLES) await exportToHive(platform, table, server, warehouse);
        await work({ ...server, name: 'Hive on Tez' });
      });
    }),

  trino: ({ settings, terminal }, { database }, work) =>
    withTrino(settings, terminal, (trino) => work(trinoEngine(trino, database, terminal.signal))),
} satisfies Record<string, WithEngine>;

export type EngineName = keyof typeof ENGINES;

/** Of a flag that may be repeated, and may have commas. */
export function enginesIn(given: readonly string[]): EngineName[] {
  const names = given.flatMap((text) => text.split(',')).map((name) => name.trim().toLowerCase());
  return [...new Set(names)].map((name) => {
    if (Object.hasOwn(ENGINES, name)) return name as EngineName;
    const remedy = name === 'impala' ? ' For an Impala of yours, give its address: --server hive2://host:21050' : '';
    throw new UsageError(`--engine takes spark, hive or trino, not ${JSON.stringify(name)}.${remedy}`);
  });
}

function sparkEngine({ engine, database }: SparkPlatform): QueryEngine {
  const planOf = (text: string) => ({ kind: 'sql', text, args: {}, database }) as const;
  return {
    name: 'Spark SQL',
    rowsOf: async (sql) => (await engine.rows(planOf(sql))).map((row) => Object.values(row)),
    run: (sql) => engine.measure(planOf(sql)),
  };
}
