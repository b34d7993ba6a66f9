// A made-up bank in PostgreSQL. Each account's balance is the sum of its transactions.
import type { Client } from 'pg';

export const SCHEMA = `
  CREATE TABLE product (product_id int PRIMARY KEY, product_name text NOT NULL, product_category text NOT NULL);
  CREATE TABLE branch (branch_id int PRIMARY KEY, branch_name text NOT NULL, city text NOT NULL);
  CREATE TABLE customer (
    customer_id int PRIMARY KEY, customer_number text NOT NULL, customer_type text NOT NULL,
    first_name text, last_name text, business_name text, email text, phone text, date_of_birth date, tax_id text,
    credit_score int, customer_since timestamptz NOT NULL, preferred_contact_method text,
    created_at timestamptz NOT NULL, updated_at timestamptz NOT NULL);
  CREATE TABLE account (
    account_id int PRIMARY KEY, customer_id int NOT NULL, account_number text NOT NULL,
    product_id int NOT NULL, branch_id int NOT NULL, account_status text NOT NULL,
    current_balance numeric(15, 2) NOT NULL, available_balance numeric(15, 2) NOT NULL, currency text NOT NULL,
    overdraft_limit numeric(15, 2) NOT NULL, interest_rate numeric(7, 4),
    opened_date timestamptz NOT NULL, closed_date timestamptz, updated_at timestamptz NOT NULL);
  CREATE TABLE transaction_header (
    transaction_id bigint PRIMARY KEY, account_id int NOT NULL, transaction_number text NOT NULL,
    transaction_type text NOT NULL, transaction_date timestamptz NOT NULL, posting_date timestamptz,
    total_amount numeric(15, 2) NOT NULL, description text, channel text, transaction_status text NOT NULL,
    created_at timestamptz NOT NULL, updated_at timestamptz NOT NULL);
  CREATE TABLE transaction_item (
    item_id bigint PRIMARY KEY, transaction_id bigint NOT NULL, item_sequence int NOT NULL,
    item_amount numeric(15, 2) NOT NULL, category_id int, merchant_name text, item_description text, payee_name text,
    is_recurring boolean NOT NULL, created_at timestamptz NOT NULL);
  CREATE INDEX ON customer (updated_at);
  CREATE INDEX ON account (updated_at);
  CREATE INDEX ON transaction_header (updated_at);
  CREATE INDEX ON transaction_item (created_at);`;

/** A number from 0 up to `below` that depends only on a row's id and on what it is for. */
const dice = (id: string, purpose: number, below: number | string) =>
  `(abs(hashint8extended(${id}, ${purpose}) % ${below}))::int`;
const oneOf = (id: string, purpose: number, ...choices: string[]) =>
  `(ARRAY['${choices.join("', '")}'])[1 + ${dice(id, purpose, choices.length)}]`;

const REFERENCE = `
  INSERT INTO product VALUES (1, 'Everyday', 'checking'), (2, 'Saver', 'savings'), (3, 'Business', 'checking');
  INSERT INTO branch SELECT i, 'Branch ' || i, ${oneOf('i', 0, 'Brno', 'Graz', 'Lyon', 'Porto')} FROM generate_series(1, 12) i`;

const CUSTOMERS = `
  INSERT INTO customer
  SELECT i, 'C' || i, CASE WHEN firm THEN 'business' ELSE 'individual' END,
    CASE WHEN NOT firm THEN 'First' || i END, CASE WHEN NOT firm THEN 'Last' || i END, CASE WHEN firm THEN 'Firm ' || i END,
    'customer' || i || '@example.com', NULL, CASE WHEN NOT firm THEN date '1950-01-01' + ${dice('i', 1, 18_000)} END, NULL,
    300 + ${dice('i', 2, 551)}, since, ${oneOf('i', 3, 'email', 'phone', 'post')}, since, since
  FROM generate_series(1, $1::int) i,
    LATERAL (SELECT i % 10 = 0 AS firm, timestamptz '2022-01-01Z' + ${dice('i', 4, 8000)} * interval '1 hour' AS since) c`;

const ACCOUNTS = `
  INSERT INTO account
  SELECT i, 1 + (i - 1) % $2::int, 'A' || i, 1 + ${dice('i', 5, 3)}, 1 + ${dice('i', 6, 12)}, 'open', 0, 500, 'EUR', 500,
    ${dice('i', 7, 400)} / 10000.0, opened, NULL, opened
  FROM generate_series(1, $1::int) i,
    LATERAL (SELECT timestamptz '2023-01-01Z' + ${dice('i', 8, 8000)} * interval '1 hour' AS opened) a`;

/** Those with the ids $1 to $2, spread over $4 seconds from $3. */
const HEADERS = `
  INSERT INTO transaction_header
  SELECT i, 1 + ${dice('i', 9, '(SELECT count(*) FROM account)')}, 'T' || i, CASE WHEN credit THEN 'deposit' ELSE 'payment' END,
    at, at, CASE WHEN credit THEN 4 ELSE -1 END * (100 + ${dice('i', 11, 30_000)}) / 100.0, NULL,
    ${oneOf('i', 12, 'online', 'mobile', 'branch', 'atm')}, 'posted', at, at
  FROM generate_series($1::bigint, $2::bigint) i,
    LATERAL (SELECT ${dice('i', 10, 4)} = 0 AS credit, $3::timestamptz + $4::float8 * (i - $1) / ($2 - $1 + 1) * interval '1 second' AS at) t`;

/** A third of the payments are split. In one of fifty of those, the items are 5.00 short, for an audit to find. */
const ITEMS = `
  INSERT INTO transaction_item
  SELECT 4 * transaction_id + n, transaction_id, n,
    CASE WHEN n > 1 THEN share ELSE total_amount - (parts - 1) * share + CASE WHEN parts > 1 AND ${dice('transaction_id', 14, 50)} = 0 THEN 5 ELSE 0 END END,
    1 + ${dice('4 * transaction_id + n', 15, 20)}, 'Merchant ' || ${dice('4 * transaction_id + n', 16, 500)}, NULL, NULL,
    ${dice('transaction_id', 17, 10)} = 0, created_at
  FROM transaction_header,
    LATERAL (SELECT CASE WHEN total_amount < 0 AND ${dice('transaction_id', 13, 3)} = 0 THEN 2 + transaction_id % 2 ELSE 1 END AS parts) p,
    LATERAL (SELECT trunc(total_amount / parts, 2) AS share) s, generate_series(1, parts) n
  WHERE transaction_id >= $1`;

/** The bank begins with its balances as they are, so the first time leaves updated_at alone. */
const BALANCES = `
  UPDATE account SET current_balance = current_balance + moved, available_balance = available_balance + moved,
    updated_at = CASE WHEN $1 = 1 THEN updated_at ELSE now() END
  FROM (SELECT account_id, sum(total_amount) AS moved FROM transaction_header WHERE transaction_id >= $1::bigint GROUP BY 1) m
  WHERE m.account_id = account.account_id`;

const CORRECTIONS = `
  UPDATE transaction_header SET transaction_status = 'cleared', description = 'Cleared ' || now(), updated_at = now()
  WHERE ${dice('transaction_id + $2', 18, 1_000_000)} < $1::float8 * 1000000`;

/** The first customer always changes, so that there is a history to look at. */
const MOVES = `
  UPDATE customer SET credit_score = 300 + (credit_score - 300 + 17) % 551, updated_at = now()
  WHERE customer_id = 1 OR ${dice('customer_id::bigint + $2', 19, 1_000_000)} < $1::float8 * 1000000`;

const TIERS = `
  ALTER TABLE customer ADD COLUMN IF NOT EXISTS loyalty_tier text;
  UPDATE customer SET loyalty_tier = ${oneOf('customer_id', 20, 'standard', 'silver', 'gold')}, updated_at = now()
  WHERE loyalty_tier IS NULL AND customer_id % 2 = 1`;

async function inTransaction<T>(database: Client, work: () => Promise<T>): Promise<T> {
  await database.query('BEGIN');
  try {
    const result = await work();
    await database.query('COMMIT');
    return result;
  } catch (error) {
    await database.query('ROLLBACK').catch(() => undefined);
    throw error;
  }
}

async function addTransactions(database: Client, first: number, count: number, from: string, seconds: number) {
  await database.query(HEADERS, [first, first + count - 1, from, seconds]);
  const { rowCount: items } = await database.query(ITEMS, [first]);
  await database.query(BALANCES, [first]);
  return items ?? 0;
}

/** Creates the bank's tables, which must not exist yet, with a year of transactions. The same size gives the same bank. */
export function seedBank(database: Client, transactions: number) {
  const customers = Math.max(10, Math.round(transactions / 75));
  const accounts = Math.round(customers * 1.5);
  return inTransaction(database, async () => {
    await database.query(`${SCHEMA}${REFERENCE}`);
    await database.query(CUSTOMERS, [customers]);
    await database.query(ACCOUNTS, [accounts, customers]);
    const items = await addTransactions(database, 1, transactions, '2024-01-01Z', 366 * 86_400);
    await database.query('ANALYZE customer, account, transaction_header, transaction_item');
    return { customers, accounts, transactions, items };
  });
}

/** Changes about that share of the transactions and of the customers, and adds a tenth as many transactions. */
export function changeBank(database: Client, share: number) {
  return inTransaction(database, async () => {
    const { rows } = await database.query<{ last: string }>(
      'SELECT max(transaction_id) AS last FROM transaction_header',
    );
    const last = Number(rows[0]?.last);
    const corrected = await database.query(CORRECTIONS, [share, last]);
    const moved = await database.query(MOVES, [share, last]);
    const added = Math.ceil((last * share) / 10);
    await addTransactions(database, last + 1, added, 'now', 0);
    return {
      changedTransactions: corrected.rowCount ?? 0,
      changedCustomers: moved.rowCount ?? 0,
      newTransactions: added,
    };
  });
}

/** Adds the column, and gives every other customer a tier. */
export async function addLoyaltyTier(database: Client): Promise<void> {
  await inTransaction(database, () => database.query(TIERS));
}
