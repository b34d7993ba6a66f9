// Apache's build of the Hive Metastore, on loopback, over PostgreSQL. Over Derby it hangs when two ask for a lock.
import { readFileSync } from 'node:fs';
import { basename, delimiter, dirname, join } from 'node:path';
import { extract } from 'tar';
import { installSpark } from '../../../stack/install/install';
import { requireSha256 } from '../../../stack/install/sha256';
import { choosePort, LOOPBACK } from '../../../stack/ports';
import { inBackground } from '../../support/background';
import { jarsOf } from '../../support/maven';
import { ask, testPostgres } from '../../support/postgres';
import { quietly, testSettings } from '../../support/python';
import { scratchFile, scratchFolder } from '../../support/scratch';

const NAME = 'hive-standalone-metastore-server';
const SHA256 = {
  '4.0.0': '98691daba012f576755e406c4ca0a3777254f7e60a85a956ed7a3ed60e71db78',
  '4.0.1': 'ed96f577df0a4dc800648a7f941d832f42409f89fa4af10c9d7540c8a1f8e24b',
};

/** The build counts on a Hadoop beside it. */
const FROM_SPARK =
  /^(hadoop-client|postgresql|slf4j-api|log4j|javax\.servlet|commons-(io|lang-|collections)|joda|httpclient|gson)/;

const LOGGING = `rootLogger.level = warn
rootLogger.appenderRef.out.ref = out
appender.out.type = Console
appender.out.name = out
logger.server.name = org.apache.hadoop.hive.metastore.HMSHandler
logger.server.level = info
`;

/** It lasts until the test file ends. */
export async function startMetastore(version: keyof typeof SHA256, own: Record<string, string> = {}) {
  const [spark, folder, port] = [await installSpark(testSettings(), quietly), scratchFolder(), await choosePort(0)];
  const needs = `<dependency org="org.apache.hive" name="${NAME}" rev="${version}" transitive="false">
    <artifact name="${NAME}" type="bundle" ext="tar.gz" m:classifier="bin"/>
  </dependency>
  <dependency org="com.lmax" name="disruptor" rev="3.4.4"/>
  <dependency org="org.apache.hadoop" name="hadoop-hdfs" rev="3.4.2" transitive="false"/>
  <dependency org="commons-collections" name="commons-collections" rev="3.2.2"/>`;
  const fetched = await jarsOf('hive-metastore', version, needs);
  const archive = join(dirname(fetched), `${NAME}-bin.tar.gz`);
  await requireSha256(archive, 'the Hive Metastore', SHA256[version]);
  await extract({ file: archive, cwd: folder, strip: 1, filter: (path) => !/lib\/(log4j|postgresql)/.test(path) });

  const ofSpark = spark.classPath.filter((jar) => FROM_SPARK.test(basename(jar)));
  const classPath = ['-cp', ['conf', 'lib/*', fetched, ...ofSpark].join(delimiter)];
  const database = new URL(await testPostgres());
  const schema = 'scripts/metastore/upgrade/postgres/hive-schema-4.0.0.postgres.sql';
  await ask(database.href, readFileSync(join(folder, schema), 'utf8'));

  const options = {
    'metastore.thrift.bind.host': LOOPBACK,
    'metastore.thrift.port': String(port),
    'metastore.warehouse.dir': join(folder, 'warehouse'),
    'javax.jdo.option.ConnectionURL': `jdbc:postgresql://${database.host}${database.pathname}`,
    'javax.jdo.option.ConnectionDriverName': 'org.postgresql.Driver',
    'javax.jdo.option.ConnectionUserName': database.username,
    'javax.jdo.option.ConnectionPassword': database.password,
    // The default of each is a class of Hive's query engine.
    'metastore.expression.proxy': 'org.apache.hadoop.hive.metastore.DefaultPartitionExpressionProxy',
    'metastore.task.threads.always': 'org.apache.hadoop.hive.metastore.events.EventCleanerTask',
    ...own,
  };
  const properties = Object.entries(options).map(
    ([name, value]) => `<property><name>${name}</name><value>${value}</value></property>`,
  );
  scratchFile('conf/metastore-site.xml', `<configuration>${properties.join('')}</configuration>`, folder);
  scratchFile('conf/metastore-log4j2.properties', LOGGING, folder);

  const args = [...classPath, '-Xmx512m', 'org.apache.hadoop.hive.metastore.HiveMetaStore'];
  const { child, output } = await inBackground(/Started the new metaserver/, spark.java, args, folder);
  return { url: `thrift://${LOOPBACK}:${port}`, port, pid: child.pid!, output };
}
