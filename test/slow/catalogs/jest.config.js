// These share a Spark that has Delta Lake, the client for S3 and Iceberg's SQL extensions.
module.exports = {
  ...require('../jest.config.js'),
  rootDir: '../../..',
  roots: [__dirname],
  // These need Delta Lake, a Hive Metastore, and a REST catalog with PyIceberg.
  testPathIgnorePatterns: process.env.HEADRACE_TEST_ALL ? [] : ['/catalogs/delta', '/rest.test', '/thrift'],
  maxWorkers: 2,
  globalSetup: require.resolve('./start-spark.js'),
};
