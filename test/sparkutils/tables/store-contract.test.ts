import { testPlatform } from 'headrace/testing';
import { storeContract } from './store-contract';

describe.each(['memory', 'iceberg'] as const)('the %s store', (store) => {
  storeContract(() => testPlatform({ store }));
});
