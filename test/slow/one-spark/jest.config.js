// Like the quick suites, these share one stack and run two at a time.
module.exports = {
  ...require('../../../jest.config.js'),
  rootDir: '../../..',
  roots: [__dirname],
  // These need a Hive Metastore, or the last release built from git's history.
  testPathIgnorePatterns: process.env.HEADRACE_TEST_ALL ? [] : ['/metastore.test', '/upgrade.test'],
  testTimeout: 600_000,
};
