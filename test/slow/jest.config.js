const { transform, moduleNameMapper } = require('../../jest.config.js');

// These suites start and kill stacks of their own, one at a time, so there is no shared one.
module.exports = {
  rootDir: '../..',
  roots: ['<rootDir>/test/slow'],
  testPathIgnorePatterns: ['/one-spark/', '/catalogs/', ...(process.env.HEADRACE_TEST_ALL ? [] : ['/bench.test'])],
  transform,
  moduleNameMapper,
  maxWorkers: 1,
  testTimeout: 400_000,
};
