import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Settings } from '../settings/settings';
import { openCatalog } from './catalog';
import { installSpark } from './install/install';
import { LOOPBACK } from './ports';
import type { Progress } from './progress';
import type { Service } from './service';

/** What `spark-submit` would pass. We start Java ourselves, which needs neither Python nor bash. */
const JVM_OPTIONS = [
  ...[
    ...['java.lang', 'java.lang.invoke', 'java.lang.reflect', 'java.io', 'java.net', 'java.nio', 'java.util'],
    ...['java.util.concurrent', 'java.util.concurrent.atomic', 'jdk.internal.ref', 'sun.nio.ch', 'sun.nio.cs'],
    ...['sun.security.action', 'sun.util.calendar'],
  ].map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
  '-Djdk.reflect.useDirectMethodHandle=false',
  '-Dio.netty.tryReflectionSetAccessible=true',
  '-Djava.net.preferIPv4Stack=true',
  '-Dfile.encoding=UTF-8',
  '-Duser.timezone=UTC',
  // Spark walks plans by recursion, and a plan built in a loop can be hundreds of levels deep.
  '-Xss16m',
];

/** Spark's own launcher overrules the option on artifacts below. Janino, which Spark ships, runs this one as source. */
const LAUNCHER = `
import org.apache.spark.sql.classic.SparkSession;
import org.apache.spark.sql.connect.service.SparkConnectService;

public class Server {
  public static void main(String[] args) throws Exception {
    try {
      SparkConnectService.start(((SparkSession) SparkSession.builder().getOrCreate()).sparkContext());
    } catch (Throwable failure) {
      failure.printStackTrace();
      System.exit(1);
    }
    System.out.println("Spark Connect server started");
    Thread.currentThread().join();
  }
}`;

const LOGGING = `rootLogger.level = warn
rootLogger.appenderRef.out.ref = out
appender.out.type = Console
appender.out.name = out
appender.out.layout.type = PatternLayout
appender.out.layout.pattern = %d{ISO8601} %p %c{1}: %m%n%ex{12}
`;

/** The bearer token of a home's Spark. It lasts as long as the home, so workers get through after a restart. */
export function sparkToken(home: string): string {
  const file = join(home, 'spark-token');
  const known = existsSync(file) ? readFileSync(file, 'utf8').trim() : '';
  if (known !== '') return known;
  const token = randomBytes(24).toString('hex');
  writeFileSync(file, token, { mode: 0o600 });
  return token;
}

/** Spark Connect in local mode, with an Iceberg catalog in the home. */
export async function sparkService(settings: Settings, progress: Progress): Promise<Service> {
  const { java, classPath } = await installSpark(settings, progress);
  const scratch = join(settings.home, 'spark-scratch');
  return {
    usualPorts: { grpc: 15002 },
    readyLine: /Spark Connect server started/,
    command({ grpc }) {
      // A Spark that was killed has left its shuffle files here.
      rmSync(scratch, { recursive: true, force: true });
      mkdirSync(scratch, { recursive: true });
      writeFileSync(join(scratch, 'log4j2.properties'), LOGGING);
      writeFileSync(join(scratch, 'Server.java'), LAUNCHER);

      const options = { ...defaults(settings, scratch), ...settings.spark, ...confinement(String(grpc)) };
      const own = settings.spark['spark.driver.extraJavaOptions']?.match(/\S+/g) ?? [];
      const args = [
        ...JVM_OPTIONS,
        `-Xmx${settings.sparkMemory}`,
        // Batch work wants throughput more than short pauses. Java refuses to start if it is given two collectors.
        ...(own.some((option) => /^-XX:\+Use\w+GC$/.test(option)) ? [] : ['-XX:+UseParallelGC']),
        ...own,
        `-Djava.io.tmpdir=${scratch}`,
        `-Dlog4j2.configurationFile=${pathToFileURL(join(scratch, 'log4j2.properties')).href}`,
        ...Object.entries(options).map(([key, value]) => `-D${key}=${value}`),
      ];
      // In a file, because any user of the machine can read a command line, and options may hold secrets.
      writeFileSync(join(scratch, 'java.args'), args.map((arg) => JSON.stringify(arg)).join('\n'), { mode: 0o600 });

      return {
        program: java,
        args: [
          `@${join(scratch, 'java.args')}`,
          '-cp',
          classPath.join(delimiter),
          'org.codehaus.janino.SimpleCompiler',
          'Server.java',
          'Server',
        ],
        cwd: scratch,
        env: {
          ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('SPARK_'))),
          // Java takes the encoding of file names from the locale.
          LC_ALL: process.platform === 'darwin' ? 'en_US.UTF-8' : 'C.UTF-8',
          SPARK_LOCAL_IP: LOOPBACK,
          SPARK_CONNECT_AUTHENTICATE_TOKEN: sparkToken(settings.home),
        },
      };
    },
  };
}

function defaults({ home, sparkWarehouse, sparkCores }: Settings, scratch: string): Record<string, string> {
  return {
    'spark.master': `local[${sparkCores}]`,
    'spark.app.name': 'headrace',
    'spark.ui.enabled': 'false',
    'spark.local.dir': scratch,
    // With it, each session compiles its own copy of the same generated code. We upload no artifacts to keep apart.
    'spark.sql.artifact.isolation.enabled': 'false',
    'spark.sql.shuffle.partitions': String(sparkCores * 16),
    // Spark keeps 100, and a run with more distinct queries than that would compile each anew every time.
    'spark.sql.codegen.cache.maxEntries': '2000',
    // With its UI off, nobody reads the plans that it describes, nor the jobs that it remembers.
    'spark.sql.ui.explainMode': 'simple',
    'spark.sql.ui.retainedExecutions': '50',
    'spark.ui.retainedJobs': '50',
    'spark.ui.retainedStages': '50',
    // By default every sort and every aggregate begins by clearing 64 MB, however few its rows.
    'spark.buffer.pageSize': '2m',
    // Otherwise each task opens a file for every partition of a shuffle.
    'spark.shuffle.sort.bypassMergeThreshold': '0',
    // Each starts a thread for every query, up to 1,024, and keeps it for a minute even while others are idle.
    'spark.sql.shuffleExchange.maxThreadThreshold': '128',
    'spark.sql.resultQueryStage.maxThreadThreshold': '128',
    ...openCatalog(home, sparkWarehouse),
  };
}

/** Left alone, Spark listens on every interface. */
function confinement(port: string): Record<string, string> {
  return {
    'spark.connect.grpc.binding.address': LOOPBACK,
    'spark.connect.grpc.binding.port': port,
    'spark.driver.host': LOOPBACK,
    'spark.driver.bindAddress': LOOPBACK,
  };
}
