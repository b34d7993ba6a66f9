// The suites in one-spark/ share a stack, as the quick ones do. The others start and kill stacks of their own.
module.exports = {
  ...require('../../jest.config.js'),
  rootDir: '../..',
  roots: ['<rootDir>/test/slow'],
  testPathIgnorePatterns: [
    '/catalogs/',
    // These need other engines, the last release built from git's history, or many minutes.
    ...(process.env.HEADRACE_TEST_ALL
      ? []
      : ['/bench.test', '/cluster.test', '/upgrade.test', '/bank-vault/engines.test', '/hive-export.test']),
  ],
  // A suite spends much of its time waiting, so it takes three to keep two cores busy.
  maxWorkers: 3,
  testSequencer: require.resolve('./sequencer.js'),
  testTimeout: 900_000,
};
