import {
  daily,
  type Dataset,
  day,
  decimal,
  fn,
  int,
  long,
  pipeline,
  type RowOf,
  string,
  table,
  timestamp,
  unique,
} from 'headrace';

export const orders = table('orders', {
  columns: {
    order_id: string(),
    shop: string().nullable(),
    total: decimal(12, 2),
    placed_at: timestamp(),
    order_day: int(),
  },
  partitionedBy: day('order_day', { from: 'placed_at' }),
});

export const revenue = table('revenue', {
  columns: { shop: string(), orders: long(), total: decimal(18, 2).nullable(), order_day: int() },
  partitionedBy: day('order_day'),
});

/** One row for each shop and day. An order with no shop counts for none. */
export function revenueByShop(placed: Dataset<RowOf<typeof orders>>) {
  return placed
    .dropNulls('shop')
    .groupBy('shop', 'order_day')
    .agg((o) => ({ orders: fn.count(), total: fn.sum(o.total).cast(decimal(18, 2)) }));
}

export const dailyRevenue = pipeline('daily-revenue', { schedule: daily('02:00') }, (dag) => {
  const placed = dag.read('read', orders, { checks: [unique('order_id')] });
  const totals = dag.transform('total', placed, revenueByShop);
  dag.write('write', totals, revenue);
});
