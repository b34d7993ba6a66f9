import { rowBuilder, runPipeline } from 'headrace/testing';
import { dailyRevenue, orders, revenue } from './daily-revenue';

const orderRows = rowBuilder(orders, { order_id: 'o1', shop: 'north', total: '10', placed_at: '2024-01-03T09:00:00Z' });

test("a shop's orders add up, and one with no shop counts for none", async () => {
  const given = { orders: orderRows({}, { order_id: 'o2', total: '2.50' }, { order_id: 'o3', shop: null }) };
  const tables = await runPipeline(dailyRevenue, { date: '2024-01-03', given });
  await expect(tables.read(revenue)).toHaveRows([{ shop: 'north', orders: 2n, total: '12.50', order_day: 20240103 }]);
});

test('an order that is there twice stops the run', async () => {
  const given = { orders: orderRows({}, {}) };
  await expect(runPipeline(dailyRevenue, { date: '2024-01-03', given })).rejects.toThrow('unique(order_id)');
});
