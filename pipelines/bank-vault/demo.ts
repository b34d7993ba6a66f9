import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Demo } from '../demo';
import { bankVault, tables } from './pipeline';
import { bankQueries } from './queries';
import { addLoyaltyTier, changeBank, seedBank } from './seeder';

export const bankVaultDemo: Demo = {
  pipeline: bankVault,

  async play({ platform, folder, say, run, withPostgres }) {
    const stagingPath = join(folder, 'staging');
    await rm(stagingPath, { recursive: true, force: true });
    await Promise.all(tables.map((table) => platform.sql`DROP TABLE IF EXISTS ${table} PURGE`));

    await withPostgres(async (sourceUrl, bank) => {
      const { customers, accounts, transactions } = await seedBank(bank, 3000);
      say(`Seeded a bank with ${customers} customers, ${accounts} accounts and ${transactions} transactions`);
      await run({ params: { sourceUrl, stagingPath } });

      const changes = await changeBank(bank, 0.05);
      await addLoyaltyTier(bank);
      say(
        `Changed ${changes.changedTransactions} transactions and ${changes.changedCustomers} customers, and added the column loyalty_tier`,
      );
      await run({ params: { sourceUrl, stagingPath } });
    });

    console.log("One customer's history, from demo.dim_customer:\n");
    const history = bankQueries({ at: new Date(), customerId: 1, hasLoyaltyTier: true })['customer-history'];
    await (await platform.sql(history)).show();
  },

  tryNext: (folder) => [
    'bank queries --database demo --show',
    'sql --database demo "SELECT * FROM load_metadata ORDER BY table_name, load_timestamp"',
    `backfill bank-vault --database demo --staging-path ${folder}/staging --start 2024-06-01 --end 2024-06-03`,
  ],
};
