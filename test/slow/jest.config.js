/** These need other engines, or the last release built from git's history. */
const OUTSIDE = ['/bench.test', '/cluster.test', '/upgrade.test', '/bank-vault/engines.test', '/hive-export.test'];
/** With these, a run on two cores would come too close to CI's 45 minutes. */
const LONG = ['/bank-vault/commands.test', '/environments/story.test', '/faults/storage.test', '/scale.test'];

// The suites in one-spark/ share a stack, as the quick ones do. The others start and kill stacks of their own.
module.exports = {
  ...require('../../jest.config.js'),
  rootDir: '../..',
  roots: ['<rootDir>/test/slow'],
  testPathIgnorePatterns: ['/catalogs/', ...(process.env.HEADRACE_TEST_ALL ? [] : [...OUTSIDE, ...LONG])],
  // A suite spends much of its time waiting, so it takes three to keep two cores busy.
  maxWorkers: 3,
  testSequencer: require.resolve('./sequencer.js'),
  testTimeout: 900_000,
};
