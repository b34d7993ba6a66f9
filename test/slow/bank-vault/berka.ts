// The PKDD'99 Czech bank, by Petr Berka and Marta Sochorova, in the bank's source schema.
import { readFileSync } from 'node:fs';
import type { Client } from 'pg';
import { SCHEMA } from '../../../pipelines/bank-vault/seeder';
import { sharedData } from '../../support/shared-data';

/** No field of these files has a semicolon or a quote in it. */
async function copyIn(database: Client, name: string): Promise<void> {
  const lines = readFileSync(sharedData(`berka/${name}.csv`), 'utf8')
    .trim()
    .split(/\r?\n/);
  const [header = [], ...rows] = lines.map((line) => line.replaceAll('"', '').toLowerCase().split(';'));
  const records = rows.map((fields) => Object.fromEntries(header.map((column, n) => [column, fields[n]])));
  await database.query(
    `CREATE TEMP TABLE berka_${name} AS SELECT * FROM json_to_recordset($1) AS r(${header.map((column) => `"${column}" text`).join()})`,
    [JSON.stringify(records)],
  );
}

const day = (column: string) => `to_date('19' || ${column}, 'YYYYMMDD')`;

export async function putBerkaIn(database: Client): Promise<void> {
  for (const name of ['client', 'account', 'disp', 'district', 'trans_slice']) await copyIn(database, name);
  await database.query(`${SCHEMA}
    INSERT INTO product VALUES (1, 'Current account', 'checking');
    INSERT INTO branch SELECT a1::int, a2, a3 FROM berka_district;
    INSERT INTO customer (customer_id, customer_number, customer_type, date_of_birth, customer_since, created_at, updated_at)
      SELECT client_id::int, client_id, 'individual', ${day("lpad((birth_number::int - (birth_number::int % 10000 / 5000) * 5000)::text, 6, '0')")}, since, since, since
      FROM berka_client JOIN berka_disp USING (client_id) JOIN berka_account a USING (account_id), ${day('a.date')} since;
    INSERT INTO transaction_header
      SELECT trans_id::bigint, account_id::int, trans_id, type, at, at, amount::numeric * CASE type WHEN 'credit' THEN 1 ELSE -1 END, k_symbol, operation, 'posted', at, at
      FROM berka_trans_slice, ${day('date')} at;
    INSERT INTO transaction_item (item_id, transaction_id, item_sequence, item_amount, is_recurring, created_at)
      SELECT transaction_id, transaction_id, 1, total_amount, false, created_at FROM transaction_header;
    INSERT INTO account
      SELECT account_id::int, client_id::int, account_id, 1, district_id::int, 'open', coalesce(balance, 0), coalesce(balance, 0), 'CZK', 0, NULL, opened, NULL, opened
      FROM berka_account JOIN berka_disp USING (account_id)
      LEFT JOIN (SELECT account_id::text, sum(total_amount) AS balance FROM transaction_header GROUP BY 1) b USING (account_id), ${day('date')} opened
      WHERE type = 'owner'`);
}
