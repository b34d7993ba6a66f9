// Like the quick suites, these share one stack and run two at a time.
module.exports = {
  ...require('../../../jest.config.js'),
  rootDir: '../../..',
  roots: [__dirname],
  testPathIgnorePatterns: [],
  testTimeout: 600_000,
};
