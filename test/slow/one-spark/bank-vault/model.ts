// A small bank that changes at random, and what a vault that looks at it now and then must come to know.
// It is worked out from the rules, with no code of the pipeline's.
import fc from 'fast-check';
import type { Client } from 'pg';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- rows of several tables, from PostgreSQL and from Spark
export type Values = Record<string, any>;

const KEYS = {
  customer: ['customer_id'],
  account: ['account_id'],
  transaction_header: ['transaction_id'],
  transaction_item: ['transaction_id', 'item_sequence'],
};
export type Entity = keyof typeof KEYS;

/** A change to one row, or a new row. */
export type Change = readonly [Entity, Values];

/** So many minutes after 23:30 on 1 March, so that the rounds cross midnight. */
export const time = (minutes: number) =>
  new Date(Date.UTC(2024, 2, 1, 23, 30 + minutes)).toISOString().replace('Z', '000Z');
export const cents = (amount: string) => BigInt(amount.replace('.', ''));
export const money = (amount: bigint) =>
  `${amount < 0 ? '-' : ''}${String(amount < 0 ? -amount : amount)
    .padStart(3, '0')
    .replace(/..$/, '.$&')}`;

const keyOf = (entity: Entity, row: Values) => KEYS[entity].map((name) => row[name]).join();
const changedAt = (row: Values): string => row.updated_at ?? row.created_at;
const described = (row: Values) =>
  JSON.stringify(
    Object.entries(row)
      .filter(([name, value]) => name !== 'updated_at' && value !== null)
      .sort(),
  );

export class Model {
  /** What PostgreSQL has committed. */
  private readonly source = new Map<Entity, Map<string, Values>>(
    Object.keys(KEYS).map((entity) => [entity as Entity, new Map()]),
  );
  private readonly seen = new Map<string, Values[]>();
  private readonly dice: Iterator<number, number>;

  constructor(seed: number) {
    this.dice = fc.sample(fc.noBias(fc.nat(1e9)), { seed, numRuns: 20_000 }).values() as Iterator<number, number>;
  }

  rows = (entity: Entity) => [...this.source.get(entity)!.values()];
  below = (limit: number) => this.dice.next().value % limit;
  oneOf = <T>(...choices: T[]) => choices[this.below(choices.length)]!;

  commit(changes: readonly Change[]): void {
    for (const [entity, row] of changes) this.source.get(entity)!.set(keyOf(entity, row), row);
  }

  /** A load sees each row as it is, and keeps it if it differs from what it saw last. */
  look(): void {
    for (const [entity, rows] of this.source) {
      for (const [key, row] of rows) {
        const versions = this.seen.get(`${entity} ${key}`) ?? [];
        if (versions.length === 0 || described(versions.at(-1)!) !== described(row)) {
          this.seen.set(`${entity} ${key}`, [...versions, row]);
        }
      }
    }
  }

  satellite = (entity: Entity) =>
    this.rows(entity).flatMap((row) => this.seen.get(`${entity} ${keyOf(entity, row)}`) ?? []);

  /** Of two versions with one time, the later has replaced the earlier. */
  history(entity: Entity): Values[] {
    return this.rows(entity).flatMap((row) => {
      const lasting = [
        ...new Map(this.seen.get(`${entity} ${keyOf(entity, row)}`)?.map((each) => [changedAt(each), each])).values(),
      ];
      const versions = lasting.filter((each, n) => n === 0 || described(each) !== described(lasting[n - 1]!));
      return versions.map((each, n) => ({
        ...each,
        valid_from: changedAt(each),
        valid_to: versions[n + 1]?.updated_at ?? null,
        is_current: n === versions.length - 1,
      }));
    });
  }

  inForce = (entity: Entity, at: string) =>
    this.history(entity).filter(({ valid_from, valid_to }) => valid_from <= at && (valid_to === null || valid_to > at));

  /** Few values, so that rows often return to what they were, or are touched and not changed. */
  customer(id: number, at: string): Change {
    const fixed = {
      customer_id: id,
      customer_number: `C${id}`,
      customer_type: 'individual',
      customer_since: time(-99),
      created_at: time(-99),
    };
    const loyalty_tier = this.rows('customer').find((row) => row.customer_id === id)?.loyalty_tier;
    return [
      'customer',
      { ...fixed, ...(loyalty_tier && { loyalty_tier }), email: this.oneOf(null, '', 'a@example.com'), updated_at: at },
    ];
  }

  account(id: number, at: string): Change {
    const current_balance = this.oneOf('0.10', '-0.20', '999999999999.99');
    const fixed = {
      account_id: id,
      account_number: `A${id}`,
      product_id: 1 + (id % 2),
      branch_id: 1,
      account_status: 'open',
      currency: 'EUR',
    };
    const limits = { available_balance: current_balance, overdraft_limit: '0.00', opened_date: time(-99) };
    return [
      'account',
      { ...fixed, ...limits, customer_id: 1 + ((id + this.oneOf(0, 0, 1)) % 6), current_balance, updated_at: at },
    ];
  }

  /** It may belong to an account that the bank has yet to get, or to a version of one that comes later. */
  transaction(id: number, at: string): Change {
    const before = this.rows('transaction_header').find((row) => row.transaction_id === id) ?? {
      transaction_id: id,
      account_id: 1 + this.below(12),
      transaction_number: `T${id}`,
      transaction_type: 'payment',
      transaction_date: time(this.below(70) - 5),
      created_at: at,
    };
    return [
      'transaction_header',
      {
        ...before,
        total_amount: this.oneOf('3.00', '3.01', '7.50'),
        transaction_status: this.oneOf('posted', 'cleared'),
        updated_at: at,
      },
    ];
  }

  items(id: number, at: string): Change[] {
    return Array.from({ length: 1 + this.below(3) }, (_, n): Change => [
      'transaction_item',
      {
        item_id: id * 10 + n,
        transaction_id: id,
        item_sequence: n + 1,
        item_amount: this.oneOf('1.00', '1.50'),
        is_recurring: false,
        created_at: at,
      },
    ]);
  }
}

export async function send(database: Client, changes: readonly Change[]): Promise<void> {
  for (const [entity, row] of changes) {
    const names = Object.keys(row);
    await database.query(
      `INSERT INTO ${entity} (${names.join()}) VALUES (${names.map((_, n) => `$${n + 1}`).join()})
       ON CONFLICT (${entity === 'transaction_item' ? 'item_id' : KEYS[entity][0]}) DO UPDATE SET ${names.map((name) => `${name} = excluded.${name}`).join()}`,
      Object.values(row),
    );
  }
}
