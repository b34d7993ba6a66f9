import { array, fn, int } from 'headrace';
import { testPlatform } from 'headrace/testing';

test('a function over a list sees the columns as they were, also one that is changed beside it', async () => {
  const orders = testPlatform().createDataset({ fee: int(), prices: array(int()) }, [{ fee: 1, prices: [10] }]);
  const changed = orders.withColumns((o) => ({
    fee: o.fee.plus(100),
    prices: fn.transform(o.prices, (price) => price.plus(o.fee)),
  }));
  await expect(changed).toHaveRows([{ fee: 101, prices: [11] }]);
});
