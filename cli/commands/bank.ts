// The tools that go with bank-vault: its seeder, and the runner of its queries.
import type { Client } from 'pg';
import { bankQueries } from '../../pipelines/bank-vault/queries';
import { addLoyaltyTier, changeBank, seedBank } from '../../pipelines/bank-vault/seeder';
import { type QueryEngine, timeQueries, type Timing } from '../../pipelines/bank-vault/timing';
import { instant, millisecondsOf } from '../../pipelines/instant';
import type { SparkPlatform } from '../../sparkutils';
import { alignColumns } from '../../sparkutils/dataset/text-table';
import { connect, reasonOf } from '../../sparkutils/sources/postgres/client';
import { type PostgresAddress, requirePostgresUrl } from '../../sparkutils/sources/postgres/url';
import type { Context } from '../context';
import { inMemory, UsageError } from '../usage-error';
import { withTables } from '../with-tables';

export async function seed({ terminal }: Context, flags: { sourceUrl?: string; transactions: string }): Promise<void> {
  const size = numberIn('--transactions', flags.transactions, 1, 1e9);
  const made = await inBank(flags.sourceUrl, (database) => seedBank(database, size));
  const [customers, accounts, transactions, items] = Object.values(made).map((count) => count.toLocaleString('en'));
  await terminal.print(
    `Seeded ${customers} customers, ${accounts} accounts and ${transactions} transactions with ${items} items.`,
  );
}

export async function change(
  { terminal }: Context,
  flags: { sourceUrl?: string; percent: string; addLoyaltyTier?: boolean },
): Promise<void> {
  const share = numberIn('--percent', flags.percent, 0, 100, { whole: false }) / 100;
  await inBank(flags.sourceUrl, async (database) => {
    const { changedTransactions, changedCustomers, newTransactions } = await changeBank(database, share);
    await terminal.print(
      `Transactions: ${changedTransactions} changed, ${newTransactions} new. Customers: ${changedCustomers} changed.`,
    );
    if (!flags.addLoyaltyTier) return;
    await addLoyaltyTier(database);
    await terminal.print('Every other customer has a loyalty_tier.');
  });
}

async function inBank<T>(given: string | undefined, work: (database: Client) => Promise<T>): Promise<T> {
  if (!given) throw new UsageError('Name the database with --source-url postgres://user:password@host/database.');
  let address: PostgresAddress;
  try {
    address = requirePostgresUrl(given);
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
  try {
    const database = await connect(address);
    return await work(database).finally(() => database.end());
  } catch (cause) {
    throw new Error(`In ${address.url}: ${reasonOf(cause)}`, { cause });
  }
}

interface QueryFlags {
  readonly concurrency: string;
  readonly runs: string;
  readonly customer: string;
  readonly at?: string;
  readonly server?: string;
  readonly show?: boolean;
  readonly json?: boolean;
}

export async function queries(context: Context, flags: QueryFlags): Promise<void> {
  const { settings, terminal } = context;
  if (settings.sparkMode === 'local') throw inMemory('bank queries');
  const concurrency = numberIn('--concurrency', flags.concurrency, 1, 64);
  const runs = numberIn('--runs', flags.runs, 1, 100);
  const customerId = numberIn('--customer', flags.customer, -(2 ** 31), 2 ** 31);
  const { error } = instant().optional().safeParse(flags.at);
  if (error) throw new UsageError(`--at is not valid: ${error.issues[0]?.message}.`);
  const at = new Date(flags.at === undefined ? Date.now() : millisecondsOf(flags.at));

  const queriesFor = (columns: readonly string[]) =>
    bankQueries({ at, customerId, hasLoyaltyTier: columns.includes('loyalty_tier') });
  const time = async (engine: QueryEngine, all: Record<string, string>) => {
    const timings = await timeQueries(engine, all, { runs, concurrency });
    await terminal.print(flags.json ? JSON.stringify(timings, null, 2) : describe(timings));
  };

  if (flags.server !== undefined) {
    const { withHiveServer } = await import('../hive-server.js');
    const timing = withHiveServer(flags.server, settings.database, async (server) =>
      time(server, queriesFor(await server.columnsOf('dim_customer'))),
    );
    return Promise.race([timing, terminal.stopped().then(() => terminal.signal.throwIfAborted())]);
  }
  await withTables(context, async ({ platform }) => {
    const customers = await platform.store.describe(platform.engine, platform.qualify('dim_customer'));
    if (!customers) {
      throw new Error(`The database ${platform.database} has no dim_customer. Load it first: headrace run bank-vault`);
    }
    const all = queriesFor(customers.fields.map(({ name }) => name));
    for (const [name, text] of flags.show && !flags.json ? Object.entries(all) : []) {
      await terminal.print(`${name}\n`);
      await (await platform.sql(text)).show(10);
      await terminal.print('');
    }
    await time(sparkSql(platform), all);
  });
}

function sparkSql({ engine, database }: SparkPlatform): QueryEngine {
  return { name: 'Spark SQL', run: (text) => engine.measure({ kind: 'sql', text, args: {}, database }) };
}

function describe(timings: readonly Timing[]): string {
  const lines = timings.map(({ engine, query, concurrency, rows, medianMs, slowestMs, peakBytes }) => [
    engine,
    query,
    ...[concurrency, rows, medianMs, slowestMs].map((count) => count.toLocaleString('en')),
    peakBytes === null ? '' : (peakBytes / 2 ** 20).toFixed(1),
  ]);
  const header = ['engine', 'query', 'at once', 'rows', 'median ms', 'slowest ms', 'peak MB'];
  return alignColumns([header, ...lines], [false, false, true, true, true, true, true]).join('\n');
}

function numberIn(flag: string, text: string, least: number, most: number, { whole = true } = {}): number {
  const value = text.trim() === '' ? NaN : Number(text);
  if (value >= least && value <= most && (!whole || Number.isInteger(value))) return value;
  const [from, to] = [least, most].map((end) => end.toLocaleString('en'));
  throw new UsageError(
    `${flag} takes a ${whole ? 'whole ' : ''}number from ${from} to ${to}, not ${JSON.stringify(text)}.`,
  );
}
