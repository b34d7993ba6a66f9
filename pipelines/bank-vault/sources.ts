// The bank's tables in PostgreSQL. They are open, so a column that is added there needs no line here.
import { boolean, date, decimal, int, long, string, table, timestamp } from 'headrace';

export const money = () => decimal(15, 2);

export const customer = table('customer', {
  open: true,
  columns: {
    customer_id: int(),
    customer_number: string(),
    customer_type: string(),
    first_name: string().nullable(),
    last_name: string().nullable(),
    business_name: string().nullable(),
    email: string().nullable(),
    phone: string().nullable(),
    date_of_birth: date().nullable(),
    tax_id: string().nullable(),
    credit_score: int().nullable(),
    customer_since: timestamp(),
    preferred_contact_method: string().nullable(),
    created_at: timestamp(),
    updated_at: timestamp(),
  },
});

export const account = table('account', {
  open: true,
  columns: {
    account_id: int(),
    customer_id: int(),
    account_number: string(),
    product_id: int(),
    branch_id: int(),
    account_status: string(),
    current_balance: money(),
    available_balance: money(),
    currency: string(),
    overdraft_limit: money(),
    interest_rate: decimal(7, 4).nullable(),
    opened_date: timestamp(),
    closed_date: timestamp().nullable(),
    updated_at: timestamp(),
  },
});

export const transactionHeader = table('transaction_header', {
  open: true,
  columns: {
    transaction_id: long(),
    account_id: int(),
    transaction_number: string(),
    transaction_type: string(),
    transaction_date: timestamp(),
    posting_date: timestamp().nullable(),
    total_amount: money(),
    description: string().nullable(),
    channel: string().nullable(),
    transaction_status: string(),
    created_at: timestamp(),
    updated_at: timestamp(),
  },
});

export const transactionItem = table('transaction_item', {
  open: true,
  columns: {
    item_id: long(),
    transaction_id: long(),
    item_sequence: int(),
    item_amount: money(),
    category_id: int().nullable(),
    merchant_name: string().nullable(),
    item_description: string().nullable(),
    payee_name: string().nullable(),
    is_recurring: boolean(),
    created_at: timestamp(),
  },
});

export const product = table('product', {
  open: true,
  columns: { product_id: int(), product_name: string(), product_category: string() },
});

export const branch = table('branch', {
  open: true,
  columns: { branch_id: int(), branch_name: string(), city: string() },
});

/** Each source, and how what is new in it is found. One with no watermark is read whole. */
export const entities = [
  { source: customer, watermark: 'updated_at', splitBy: 'customer_id' },
  { source: account, watermark: 'updated_at', splitBy: 'account_id' },
  { source: transactionHeader, watermark: 'updated_at', splitBy: 'transaction_id' },
  { source: transactionItem, watermark: 'created_at', splitBy: 'item_id' },
  { source: product },
  { source: branch },
];
