// The bank as a Data Vault.
import { bridge, hub, link, pit, satellite, scd2 } from 'headrace/vault';
import { account, branch, customer, product, transactionHeader, transactionItem } from './sources';

const hubCustomer = hub('customer', customer, ['customer_id']);
const hubAccount = hub('account', account, ['account_id']);
const hubTransaction = hub('transaction', transactionHeader, ['transaction_id']);
const hubItem = hub('transaction_item', transactionItem, ['transaction_id', 'item_sequence']);

const customerAccount = link('customer_account', account, [hubCustomer, hubAccount]);
const accountTransaction = link('account_transaction', transactionHeader, [hubAccount, hubTransaction]);
const transactionItems = link('transaction_item', transactionItem, [hubTransaction, hubItem]);

const satCustomer = satellite(hubCustomer, customer, { changedAt: 'updated_at', primaryKey: ['customer_id'] });
const satAccount = satellite(hubAccount, account, { changedAt: 'updated_at', primaryKey: ['account_id'] });
export const satTransaction = satellite(hubTransaction, transactionHeader, {
  changedAt: 'updated_at',
  primaryKey: ['transaction_id'],
});
export const satItem = satellite(hubItem, transactionItem, { changedAt: 'created_at', primaryKey: ['item_id'] });

// Reference data needs no hub of its own, and has no time but that of its capture.
export const refProduct = satellite(hub('product', product, ['product_id']), product, {
  name: 'ref_product',
  primaryKey: ['product_id'],
  changedAt: 'staged_at',
});
export const refBranch = satellite(hub('branch', branch, ['branch_id']), branch, {
  name: 'ref_branch',
  primaryKey: ['branch_id'],
  changedAt: 'staged_at',
});

export const bronze = [
  ...[hubCustomer, hubAccount, hubTransaction, hubItem],
  ...[customerAccount, accountTransaction, transactionItems],
  ...[satCustomer, satAccount, satTransaction, satItem, refProduct, refBranch],
];

export const silver = [
  pit(hubCustomer, { sat_customer: satCustomer }),
  pit(hubAccount, { sat_account: satAccount }),
  pit(hubTransaction, { sat_transaction: satTransaction }),
  bridge('customer_account', [customerAccount]),
  bridge('transaction', [customerAccount, accountTransaction]),
];

export const dimCustomer = scd2(satCustomer);
export const dimAccount = scd2(satAccount, { rename: { current_balance: 'balance' } });
