// These share a Spark that has Delta Lake, the client for S3 and Iceberg's SQL extensions.
module.exports = {
  ...require('../one-spark/jest.config.js'),
  roots: [__dirname],
  globalSetup: require.resolve('./start-spark.js'),
};
