// HiveServer2, with Tez in local mode and a metastore in its memory.
import { randomBytes } from 'node:crypto';
import { appendFile, copyFile, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Settings } from '../../settings/settings';
import { cached } from '../install/cache';
import { installSpark } from '../install/install';
import { LOOPBACK } from '../ports';
import type { Progress } from '../progress';
import { fetchJars, jarsIn } from './jars';
import { HIVE } from './pins';
import { type JavaServer, withJavaServer } from './server';

export interface RunningHive {
  /** `hive2://`, with a password that is new each time. */
  readonly url: string;
  /** For its tables' files. It is removed with the server. */
  readonly warehouse: string;
}

/** Hive's SQL can run programs, so other users of the machine must not get in. */
const PASSWORD_CHECK = `
public class PasswordCheck implements org.apache.hive.service.auth.PasswdAuthenticationProvider {
  public void Authenticate(String user, String password) throws javax.security.sasl.AuthenticationException {
    if (!java.security.MessageDigest.isEqual(password.getBytes(), System.getProperty("headrace.password").getBytes()))
      throw new javax.security.sasl.AuthenticationException("Wrong password");
  }
}`;

/** Hive looks for that class only on the class path, so it is compiled into a folder that is on it. */
const MAIN = `
public class Hive {
  public static void main(String[] args) throws Exception {
    org.codehaus.janino.UnitCompiler compiler = new org.codehaus.janino.UnitCompiler(
      new org.codehaus.janino.Parser(new org.codehaus.janino.Scanner("PasswordCheck.java")).parseCompilationUnit(),
      new org.codehaus.janino.ClassLoaderIClassLoader());
    java.io.OutputStream file = new java.io.FileOutputStream("conf/PasswordCheck.class");
    file.write(compiler.compileUnit(false, false, false)[0].toByteArray());
    file.close();
    org.apache.hive.service.server.HiveServer2.main(args);
  }
}`;

const LOG_WHEN_READY = `logger.thrift.name = org.apache.hive.service.cli.thrift.ThriftCLIService
logger.thrift.level = info
`;

export async function withHive<T>(
  settings: Settings,
  progress: Progress,
  work: (hive: RunningHive) => Promise<T>,
): Promise<T> {
  const spark = await installSpark(settings, progress);
  const jars = await cached(settings.cache, HIVE, progress, (scratch) =>
    fetchJars({ ...spark, settingsFile: settings.ivySettings }, HIVE, scratch, progress.signal),
  );
  const password = randomBytes(24).toString('hex');
  const server: JavaServer = {
    name: 'hive',
    title: 'Hive',
    java: spark.java,
    javaOptions: [`-Xmx${settings.sparkMemory}`, `-Dheadrace.password=${password}`],
    classPath: ['conf', ...jarsIn(HIVE).map(({ file }) => join(jars, file))],
    mainClass: 'Hive',
    classes: MAIN,
    readyLine: /Starting ThriftBinaryCLIService on port/,
    async configure(folder, port) {
      await mkdir(join(folder, 'conf'));
      await writeFile(join(folder, 'PasswordCheck.java'), PASSWORD_CHECK);
      await writeFile(join(folder, 'conf/hive-site.xml'), hadoopXml(optionsFor(port, settings.sparkCores)));
      await appendFile(join(folder, 'log4j2.properties'), LOG_WHEN_READY);
      await copyFile(join(folder, 'log4j2.properties'), join(folder, 'conf/hive-log4j2.properties'));
    },
  };
  return withJavaServer(settings.home, server, progress, ({ port, folder }) =>
    work({ url: `hive2://headrace:${password}@${LOOPBACK}:${port}/default`, warehouse: join(folder, 'warehouse') }),
  );
}

function optionsFor(port: number, cores: number): Record<string, string | number | boolean> {
  const inFolder = (name: string) => `\${java.io.tmpdir}/${name}`;
  return {
    'hive.server2.thrift.bind.host': LOOPBACK,
    'hive.server2.thrift.port': port,
    'hive.server2.webui.port': 0,
    'hive.server2.authentication': 'CUSTOM',
    'hive.server2.custom.authentication.class': 'PasswordCheck',
    'hive.server2.enable.doAs': false,
    // By default it tries for half an hour.
    'hive.server2.max.start.attempts': 1,

    'javax.jdo.option.ConnectionURL': 'jdbc:derby:memory:metastore;create=true',
    'datanucleus.schema.autoCreateAll': true,
    'hive.metastore.schema.verification': false,
    'hive.metastore.try.direct.sql': false,

    'fs.defaultFS': 'file:///',
    'hadoop.tmp.dir': inFolder('hadoop'),
    'hive.metastore.warehouse.dir': inFolder('warehouse'),
    'hive.exec.scratchdir': inFolder('scratch'),
    'hive.user.install.directory': inFolder('jars'),
    'tez.staging-dir': inFolder('tez'),

    'hive.execution.engine': 'tez',
    'tez.local.mode': true,
    // Otherwise Tez's own servers listen on every interface.
    'tez.local.mode.without.network': true,
    'tez.runtime.optimize.local.fetch': true,
    'tez.ignore.lib.uris': true,
    'tez.am.inline.task.execution.max-tasks': cores,
    // By default, a query on one table is answered without Tez.
    'hive.fetch.task.conversion': 'none',
    // A query that is repeated would be timed as a look into this cache.
    'hive.query.results.cache.enabled': false,

    'hive.notification.event.poll.interval': 0,
    'hive.scheduled.queries.executor.enabled': false,
    'hive.server2.materializedviews.registry.impl': 'DUMMY',
    'hive.materializedview.rewriting': false,
    'hive.server2.logging.operation.enabled': false,
  };
}

function hadoopXml(options: Record<string, string | number | boolean>): string {
  const properties = Object.entries(options).map(
    ([name, value]) => `<property><name>${name}</name><value>${String(value)}</value></property>`,
  );
  return ['<configuration>', ...properties, '</configuration>'].join('\n');
}
