const transformer = require.resolve('./dist/testing/jest/transformer.js');

// `preset: 'headrace'` gives a project's tests TypeScript, the matchers, and one real Spark and Temporal.
module.exports = {
  testEnvironment: 'node',
  transform: {
    '\\.[cm]?ts$': [transformer, { jsc: { parser: { syntax: 'typescript' }, target: 'es2022' } }],
    '\\.[cm]?js$': transformer,
  },
  // TypeScript has `./tables.js` stand for `./tables.ts`.
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': ['$1.js', '$1'] },
  globalSetup: require.resolve('./dist/testing/jest/global-setup.js'),
  globalTeardown: require.resolve('./dist/testing/jest/global-teardown.js'),
  setupFilesAfterEnv: [require.resolve('./dist/testing/jest/each-file.js')],
  // The first query has to wait for Spark to warm up.
  testTimeout: 120_000,
};
