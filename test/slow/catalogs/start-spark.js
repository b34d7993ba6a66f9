const { readSettings } = require('../../../dist/settings/settings.js');
const { installJars, installSpark } = require('../../../dist/stack/install/install.js');
const { AWS_JARS, S3_FILE_JARS } = require('../../../dist/stack/install/pins.js');
const { startTestStack } = require('../../../dist/testing/test-stack.js');
const { LONG_RUN } = require('../../../scripts/test-spark.js');

const ICEBERG = 'org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions';

// The quick suites hold Iceberg to the contract without its extensions. To do so here too: HEADRACE_EXTENSIONS=off
module.exports = async () => {
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) delete process.env[name];
  Object.assign(process.env, {
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'test',
    AWS_REGION: 'us-east-1',
    AWS_EC2_METADATA_DISABLED: 'true',
  });
  const { HEADRACE_CACHE, HEADRACE_IVY_SETTINGS, XDG_CACHE_HOME, HEADRACE_EXTENSIONS } = process.env;
  const settings = readSettings({ env: { HEADRACE_CACHE, HEADRACE_IVY_SETTINGS, XDG_CACHE_HOME }, cwd: __dirname });
  const progress = { say: console.error, update: () => undefined };
  const pins = [...AWS_JARS, ...S3_FILE_JARS];
  const jars = await installJars(settings, await installSpark(settings, progress), pins, progress);

  globalThis.stopHeadraceTestStack = await startTestStack({
    store: 'delta',
    spark: {
      ...(process.env.HEADRACE_TEST_ALL && LONG_RUN),
      'spark.driver.extraClassPath': jars.join(':'),
      'spark.sql.extensions': `io.delta.sql.DeltaSparkSessionExtension${HEADRACE_EXTENSIONS === 'off' ? '' : `,${ICEBERG}`}`,
      // Delta's own queries have expressions that are far too slow without generated code.
      'spark.sql.codegen.factoryMode': 'FALLBACK',
    },
  });
};
