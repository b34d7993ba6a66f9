import { type DataFrame, type Dataset, date, day, fn, int, type RowOf, string, table, timestamp } from 'headrace';
import type { Part, VaultLoad } from 'headrace/vault';
import { dateKey, UNKNOWN_DATE } from './dimensions';
import { dimAccount, dimCustomer, satItem, satTransaction } from './model';
import { type Params, slotOf } from './params';
import { money, transactionHeader, transactionItem } from './sources';

const keys = { date_key: int(), account_key: string(), customer_key: string() };
const { item_amount: amount, ...itemColumns } = transactionItem.columns;

// Changes are few and scattered. Rewriting each file that has one would rewrite them all.
const storage = { properties: { 'write.merge.mode': 'merge-on-read' } };

const transactions = table('fact_transaction', {
  open: true,
  storage,
  columns: { ...transactionHeader.columns, customer_id: int().nullable(), ...keys, load_timestamp: timestamp() },
});

const items = table('fact_transaction_item', {
  open: true,
  storage,
  columns: { ...itemColumns, amount, ...keys, load_timestamp: timestamp() },
});

const balances = table('fact_account_balance', {
  columns: {
    snapshot_date: date(),
    account_id: int(),
    customer_id: int(),
    ...keys,
    currency: string(),
    current_balance: money(),
    available_balance: money(),
  },
  partitionedBy: day('snapshot_date'),
});

interface Dimensions {
  readonly accounts: Dataset<RowOf<typeof dimAccount.table>>;
  readonly customers: Dataset<RowOf<typeof dimCustomer.table>>;
}

type Transaction = RowOf<typeof transactions>;
type Timed = Pick<Transaction, 'account_id' | 'transaction_date'>;
type Parties = Pick<Transaction, 'account_key' | 'customer_key' | 'customer_id'>;

/** The account as it was at the transaction's time, and whoever owned it then. */
function withParties<R extends Timed>(rows: Dataset<R>, { accounts, customers }: Dimensions): Dataset<R & Parties> {
  const owned = dimAccount
    .pointAt(rows as Dataset<Timed>, accounts, 'transaction_date')
    .join(accounts.select('account_key', 'customer_id'), ['account_key'], 'left');
  return dimCustomer.pointAt(owned, customers, 'transaction_date') as Dataset<R & Parties>;
}

/** How a load changes a table of facts, and its rows for that. Only a load from the log has any to delete. */
function changing<R, Key extends keyof R & string>(load: VaultLoad, key: readonly [Key, ...Key[]]) {
  const deletes = !load.rebuild && slotOf(load.dag.params as Params) !== undefined;
  return {
    deletes,
    mode: (load.rebuild ? 'replace' : { merge: key, ...(deletes && { deleteWhen: '_is_delete' }) }) as 'replace',
    rowsOf: (facts: Dataset<R>, deleted: Dataset<Pick<R, Key>>, stored: Dataset<R>): Dataset<R> => {
      if (!deletes) return facts;
      const names = key as readonly [string, ...string[]];
      const gone = (deleted as DataFrame).select(...names).join(stored as DataFrame, names, 'semi');
      return facts.union(
        gone.withColumns(() => ({ _is_delete: fn.lit(true) })),
        { allowMissing: true },
      ) as Dataset<R>;
    },
  };
}

export const factTransaction: Part = {
  table: transactions,
  sources: [...satTransaction.sources, ...dimAccount.sources, ...dimCustomer.sources],
  addTo(load) {
    const { mode, rowsOf } = changing<Transaction, 'transaction_id'>(load, ['transaction_id']);
    return load.dag.update(
      transactions.name,
      {
        versions: load.rowsOf(satTransaction.table),
        accounts: load.rowsOf(dimAccount.table),
        customers: load.rowsOf(dimCustomer.table),
      },
      transactions,
      ({ versions, ...dimensions }, { rows: stored, latest }) => {
        let wanted = versions;
        if (latest !== null && !load.rebuild) {
          // A version of an account or a customer can come after the facts that belong to it.
          const before = stored.select('transaction_id', 'account_id', 'transaction_date', (f) => ({
            was: fn.concat(f.account_key, f.customer_key),
          }));
          const moved = withParties(before, dimensions).filter((f) =>
            f.was.ne(fn.concat(f.account_key, f.customer_key)),
          );
          const changed = versions.filter((v) => v.load_timestamp.gt(latest));
          wanted = versions.join(
            changed.select('transaction_id').union(moved.select('transaction_id')),
            ['transaction_id'],
            'semi',
          );
        }
        const facts = withParties(satTransaction.current(wanted), dimensions).withColumns((f) => ({
          date_key: dateKey(f.transaction_date),
          load_timestamp: fn.current_timestamp(),
        }));
        return rowsOf(facts, satTransaction.deleted(versions), stored);
      },
      { latest: 'load_timestamp', mode },
    );
  },
};

/** An item points where its transaction does, and until that has come, at the unknown members. */
export const factTransactionItem: Part = {
  table: items,
  sources: [...satItem.sources, ...factTransaction.sources],
  addTo(load) {
    const { deletes, mode, rowsOf } = changing<RowOf<typeof items>, 'transaction_id' | 'item_sequence'>(load, [
      'transaction_id',
      'item_sequence',
    ]);
    return load.dag.update(
      items.name,
      { versions: load.rowsOf(satItem.table), headers: load.rowsOf(transactions) },
      items,
      ({ versions, headers }, { rows: stored, latest }) => {
        const pointers = ['transaction_id', 'date_key', 'account_key', 'customer_key'] as const;
        let [wanted, theirs] = [versions, headers];
        if (latest !== null && !load.rebuild) {
          const rewritten = headers.filter((h) => h.load_timestamp.gt(latest));
          const moved = stored.join(rewritten, ['transaction_id'], 'semi').join(rewritten, pointers, 'anti');
          const changed = versions.filter((v) => v.load_timestamp.gt(latest));
          const orphaned = stored.filter((i) => i.date_key.ne(UNKNOWN_DATE)).join(headers, ['transaction_id'], 'anti');
          const ids = [moved, ...(deletes ? [orphaned] : [])].reduce(
            (all, more) => all.union(more.select('transaction_id')),
            changed.select('transaction_id'),
          );
          [wanted, theirs] = [
            versions.join(ids, ['transaction_id'], 'semi'),
            headers.join(ids, ['transaction_id'], 'semi'),
          ];
        }
        const facts = satItem
          .current(wanted)
          .rename({ item_amount: 'amount' })
          .join(theirs.select(...pointers), ['transaction_id'], 'left')
          .fillNulls({ date_key: UNKNOWN_DATE, account_key: dimAccount.unknown, customer_key: dimCustomer.unknown })
          .withColumns(() => ({ load_timestamp: fn.current_timestamp() }));
        return rowsOf(facts, satItem.deleted(versions), stored);
      },
      { latest: 'load_timestamp', mode },
    );
  },
};

/** Each account's balance at the end of each snapshot date. */
export const factAccountBalance: Part = {
  table: balances,
  sources: [...dimAccount.sources, ...dimCustomer.sources],
  addTo: (load) =>
    load.snapshot(
      balances,
      { accounts: load.rowsOf(dimAccount.table), customers: load.rowsOf(dimCustomer.table) },
      ({ accounts, customers }, days) => {
        const inForce = accounts
          .dropNulls('account_id', 'customer_id', 'currency', 'balance', 'available_balance')
          .join(days, (a, on) => a.valid_from.lte(on.snapshot_at).and(a.valid_to.gt(on.snapshot_at).orElse(true)));
        return dimCustomer
          .pointAt(inForce, customers, 'snapshot_at')
          .select(
            'snapshot_date',
            'account_id',
            'customer_id',
            'account_key',
            'customer_key',
            'currency',
            'available_balance',
            (a) => ({
              date_key: dateKey(a.snapshot_date),
              current_balance: a.balance,
            }),
          );
      },
    ),
};
