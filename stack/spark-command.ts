// The command line of a Spark Connect server. We start Java ourselves, which needs neither Python nor bash.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { SparkInstall } from './install/install';
import { LOOPBACK } from './ports';
import type { Command } from './service';

export const SPARK_READY = /Spark Connect server started/;

/** What `spark-submit` would pass, and then some. */
const JAVA_OPTIONS = [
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
  // Otherwise Java collects the whole heap each time that the classes outgrow their room.
  '-XX:MetaspaceSize=256m',
  // Sorts and joins jump about in memory.
  ...(process.platform === 'linux' ? ['-XX:+UseTransparentHugePages'] : []),
];

/** Spark's own launcher turns the isolation of artifacts on, whatever the options say. Janino, which Spark ships, runs this one as source. */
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
    System.out.println("${SPARK_READY.source}");
    if (!Boolean.getBoolean("headrace.untilInputEnds")) Thread.currentThread().join();
    System.in.read();
    System.exit(0);
  }
}`;

const LOGGING = `rootLogger.level = warn
rootLogger.appenderRef.out.ref = out
appender.out.type = Console
appender.out.name = out
appender.out.layout.type = PatternLayout
appender.out.layout.pattern = %d{ISO8601} %p %c{1}: %m%n%ex{12}
`;

export interface SparkServer {
  /** A folder for it alone, which is emptied. */
  readonly scratch: string;
  readonly port: number;
  readonly token: string;
  readonly javaOptions: readonly string[];
  readonly options: Readonly<Record<string, string>>;
}

export function sparkCommand({ java, classPath }: SparkInstall, server: SparkServer): Command {
  const { scratch, javaOptions } = server;
  // A Spark that was killed has left its shuffle files here.
  rmSync(scratch, { recursive: true, force: true });
  mkdirSync(scratch, { recursive: true });
  writeFileSync(join(scratch, 'log4j2.properties'), LOGGING);
  writeFileSync(join(scratch, 'Server.java'), LAUNCHER);

  const options = { 'spark.local.dir': scratch, ...server.options, ...confinement(String(server.port)) };
  const args = [
    ...JAVA_OPTIONS,
    // Batch work wants throughput more than short pauses. Java refuses to start if it is given two collectors.
    ...(javaOptions.some((option) => /^-XX:\+Use\w+GC$/.test(option)) ? [] : ['-XX:+UseParallelGC']),
    ...javaOptions,
    `-Djava.io.tmpdir=${scratch}`,
    `-Dlog4j2.configurationFile=${pathToFileURL(join(scratch, 'log4j2.properties')).href}`,
    ...Object.entries(options).map(([key, value]) => `-D${key}=${value}`),
    ...['-cp', classPath.join(delimiter)],
  ];
  // In a file, because any user of the machine can read a command line, and options may hold secrets.
  writeFileSync(join(scratch, 'java.args'), args.map((arg) => JSON.stringify(arg)).join('\n'), { mode: 0o600 });

  return {
    program: java,
    args: [`@${join(scratch, 'java.args')}`, 'org.codehaus.janino.SimpleCompiler', 'Server.java', 'Server'],
    cwd: scratch,
    env: {
      ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('SPARK_'))),
      // Java takes the encoding of file names from the locale.
      LC_ALL: process.platform === 'darwin' ? 'en_US.UTF-8' : 'C.UTF-8',
      SPARK_LOCAL_IP: LOOPBACK,
      SPARK_CONNECT_AUTHENTICATE_TOKEN: server.token,
    },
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
