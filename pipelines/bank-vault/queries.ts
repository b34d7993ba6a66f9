// Five questions to the star schema, in SQL that keeps to what Spark, Hive, Trino and Impala have in common.

/** Those that the queries read. */
export const STAR_TABLES = ['dim_customer', 'dim_account', 'dim_product', 'fact_transaction', 'fact_transaction_item'];

export interface Question {
  /** For the balances at a point in time. */
  readonly at: Date;
  /** For the history. */
  readonly customerId: number;
  /** Whether the column has arrived yet. */
  readonly hasLoyaltyTier: boolean;
}

export function bankQueries({ at, customerId, hasLoyaltyTier }: Question) {
  const tier = hasLoyaltyTier ? 'c.loyalty_tier' : 'CAST(NULL AS VARCHAR(20))';
  const time = `CAST('${at.toISOString().replace('T', ' ').replace('Z', '')}' AS TIMESTAMP)`;
  return {
    'balances-by-tier': `
      SELECT COALESCE(${tier}, 'none') AS tier, a.currency,
        COUNT(DISTINCT c.customer_id) AS customers, COUNT(*) AS accounts, SUM(a.balance) AS balance
      FROM dim_customer c JOIN dim_account a ON a.customer_id = c.customer_id
      WHERE c.is_current AND a.is_current
      GROUP BY COALESCE(${tier}, 'none'), a.currency
      ORDER BY tier, currency`,

    // Transactions are summed by account first. Joined one by one, they would repeat each balance.
    'customer-360': `
      SELECT c.customer_id, c.customer_number, a.currency, COUNT(*) AS accounts, SUM(a.balance) AS total_balance,
        COALESCE(SUM(t.transaction_count), 0) AS transaction_count, MAX(t.last_transaction) AS last_transaction
      FROM dim_customer c
      JOIN dim_account a ON a.customer_id = c.customer_id
      LEFT JOIN (
        SELECT account_id, COUNT(*) AS transaction_count, MAX(transaction_date) AS last_transaction
        FROM fact_transaction GROUP BY account_id
      ) t ON t.account_id = a.account_id
      WHERE c.is_current AND a.is_current
      GROUP BY c.customer_id, c.customer_number, a.currency
      ORDER BY total_balance DESC NULLS LAST, customer_id, currency NULLS LAST
      LIMIT 100`,

    'balances-at-a-time': `
      SELECT p.product_name, a.currency, COUNT(*) AS accounts, SUM(a.balance) AS balance
      FROM dim_account a LEFT JOIN dim_product p ON p.product_id = a.product_id
      WHERE a.account_id IS NOT NULL AND a.valid_from <= ${time} AND (a.valid_to IS NULL OR a.valid_to > ${time})
      GROUP BY p.product_name, a.currency
      ORDER BY product_name, currency`,

    'items-that-differ': `
      SELECT t.transaction_id, t.total_amount, i.item_count, i.item_total, t.total_amount - i.item_total AS difference
      FROM fact_transaction t
      JOIN (
        SELECT transaction_id, COUNT(*) AS item_count, SUM(amount) AS item_total
        FROM fact_transaction_item GROUP BY transaction_id HAVING COUNT(*) > 1
      ) i ON i.transaction_id = t.transaction_id
      WHERE ABS(t.total_amount - i.item_total) > 0.01
      ORDER BY transaction_id`,

    'customer-history': `
      SELECT c.customer_id, c.valid_from, c.valid_to, c.is_current, c.credit_score, ${tier} AS loyalty_tier
      FROM dim_customer c
      WHERE c.customer_id = ${BigInt(customerId)}
      ORDER BY valid_from`,
  };
}
