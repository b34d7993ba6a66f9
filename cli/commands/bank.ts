// The commands that make a bank for bank-vault, and change it.
import type { Client } from 'pg';
import { addLoyaltyTier, changeBank, seedBank } from '../../pipelines/bank-vault/seeder';
import { connect, reasonOf } from '../../sparkutils/sources/postgres/client';
import { type PostgresAddress, requirePostgresUrl } from '../../sparkutils/sources/postgres/url';
import type { Context } from '../context';
import { numberIn } from '../flags';
import { UsageError } from '../usage-error';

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
