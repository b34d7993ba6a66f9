// Runs the bank's queries on some engines, compares their rows with Spark's, and times them.
import { bankQueries } from '../../pipelines/bank-vault/queries';
import { type QueryEngine, timeQueries, type Timing } from '../../pipelines/bank-vault/timing';
import { instant, millisecondsOf } from '../../pipelines/instant';
import type { SparkPlatform } from '../../sparkutils';
import { alignColumns } from '../../sparkutils/dataset/text-table';
import { trinoCatalog } from '../../stack/engines/trino-catalog';
import type { Context } from '../context';
import { type Answer, differences } from '../engines/answers';
import { ENGINES, enginesIn } from '../engines/engines';
import type { HiveServer } from '../engines/hive-server';
import { numberIn } from '../flags';
import { inMemory, UsageError } from '../usage-error';
import { withTables } from '../with-tables';

export interface QueryFlags {
  readonly engine?: readonly string[];
  readonly concurrency: string;
  readonly runs: string;
  readonly customer: string;
  readonly at?: string;
  readonly server?: string;
  readonly compare: boolean;
  readonly show?: boolean;
  readonly json?: boolean;
}

type Queries = Readonly<Record<string, string>>;

export async function queries(context: Context, flags: QueryFlags): Promise<void> {
  const { settings, terminal } = context;
  if (settings.sparkMode === 'local') throw inMemory('bank queries');
  const engines = enginesIn(flags.engine ?? (flags.server === undefined ? ['spark'] : []));
  const concurrency = numberIn('--concurrency', flags.concurrency, 1, 64);
  const runs = numberIn('--runs', flags.runs, 1, 100);
  const queriesFor = questionIn(flags);
  // So that it is refused before anything is started.
  if (engines.includes('trino')) trinoCatalog(settings);

  const [timings, problems] = [[] as Timing[], [] as string[]];
  const measure = async (engine: QueryEngine, all: Queries, expected?: readonly Expected[]) => {
    if (expected) {
      const found = await compare(engine, expected);
      if (found.length === 0) {
        terminal.say(`${engine.name} gives the same rows as Spark for all ${expected.length} queries`);
      }
      problems.push(...found);
    }
    timings.push(...(await timeQueries(engine, all, { runs, concurrency })));
  };

  await withServerOf(context, flags.server, async (server) => {
    if (server && engines.length === 0) return measure(server, queriesFor(await server.columnsOf('dim_customer')));
    await withTables(context, async ({ platform }) => {
      const customers = await platform.store.describe(platform.engine, platform.qualify('dim_customer'));
      if (!customers) {
        throw new Error(
          `The database ${platform.database} has no dim_customer. Load it first: headrace run bank-vault`,
        );
      }
      const all = queriesFor(customers.fields.map(({ name }) => name));
      for (const [name, text] of flags.show && !flags.json ? Object.entries(all) : []) {
        await terminal.print(`${name}\n`);
        await (await platform.sql(text)).show(10);
        await terminal.print('');
      }

      const hasOthers = server !== undefined || engines.some((name) => name !== 'spark');
      const expected = flags.compare && hasOthers ? await answersOf(platform, all) : undefined;
      // One at a time, so that no engine is timed while another works.
      for (const name of engines) {
        await ENGINES[name](context, platform, (engine) =>
          measure(engine, all, name === 'spark' ? undefined : expected),
        );
      }
      if (server) await measure(server, all, expected);
    });
  });

  await terminal.print(flags.json ? JSON.stringify(timings, null, 2) : describe(timings));
  if (problems.length > 0) throw new Error(problems.join('\n'));
}

/** What makes the queries, given the columns of dim_customer. */
function questionIn(flags: QueryFlags): (columns: readonly string[]) => Queries {
  const customerId = numberIn('--customer', flags.customer, -(2 ** 31), 2 ** 31);
  const { error } = instant().optional().safeParse(flags.at);
  if (error) throw new UsageError(`--at is not valid: ${error.issues[0]?.message}.`);
  const at = new Date(flags.at === undefined ? Date.now() : millisecondsOf(flags.at));
  return (columns) => bankQueries({ at, customerId, hasLoyaltyTier: columns.includes('loyalty_tier') });
}

/** It connects first, so that a wrong address is found before any engine is started. */
async function withServerOf(
  { settings: { database }, terminal: { signal } }: Context,
  address: string | undefined,
  work: (server?: HiveServer) => Promise<void>,
): Promise<void> {
  if (address === undefined) return work();
  const { withHiveServer } = await import('../engines/hive-server.js');
  return withHiveServer(address, { database, signal }, work);
}

interface Expected extends Answer {
  readonly query: string;
  readonly sql: string;
}

async function answersOf(platform: SparkPlatform, all: Queries): Promise<Expected[]> {
  const answers: Expected[] = [];
  for (const [query, sql] of Object.entries(all)) {
    const result = await platform.sql(sql);
    const fields = await result.schema();
    const rows = (await result.collect()).map((row) => fields.map(({ name }) => row[name]));
    answers.push({ query, sql, fields, rows });
  }
  return answers;
}

async function compare(engine: QueryEngine, expected: readonly Expected[]): Promise<string[]> {
  const problems: string[] = [];
  for (const answer of expected) {
    const rows = await engine.rowsOf(answer.sql).catch((cause: unknown) => {
      throw new Error(`${engine.name} has failed on ${answer.query}: ${(cause as Error).message}`, { cause });
    });
    const lines = differences(answer, engine.name, rows).map((line) => `  ${line}`);
    if (lines.length > 0) problems.push(`${engine.name} gives other rows than Spark for ${answer.query}:`, ...lines);
  }
  return problems;
}

function describe(timings: readonly Timing[]): string {
  const engines = [...new Set(timings.map(({ engine }) => engine))];
  return (engines.length > 1 ? sideBySide(timings, engines) : inDetail(timings)).join('\n');
}

const spelt = (count: number) => count.toLocaleString('en');

function inDetail(timings: readonly Timing[]): string[] {
  const lines = timings.map(({ engine, query, concurrency, rows, medianMs, slowestMs, peakBytes }) => [
    engine,
    query,
    ...[concurrency, rows, medianMs, slowestMs].map(spelt),
    peakBytes === null ? '' : (peakBytes / 2 ** 20).toFixed(1),
  ]);
  const header = ['engine', 'query', 'at once', 'rows', 'median ms', 'slowest ms', 'peak MB'];
  return alignColumns([header, ...lines], [false, false, true, true, true, true, true]);
}

function sideBySide(timings: readonly Timing[], engines: readonly string[]): string[] {
  const lines = timings
    .filter(({ engine }) => engine === engines[0])
    .map(({ query, concurrency, rows }) => {
      const alike = timings.filter((other) => other.query === query && other.concurrency === concurrency);
      return [query, ...[concurrency, rows, ...alike.map(({ medianMs }) => medianMs)].map(spelt)];
    });
  const header = ['query', 'at once', 'rows', ...engines.map((engine) => `${engine} ms`)];
  return alignColumns(
    [header, ...lines],
    header.map((_, column) => column > 0),
  );
}
