// The command line of one of Spark's processes. We start Java ourselves, which needs neither Python nor bash.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { SparkInstall } from './install/install';
import type { Command } from './service';

/** Java's quick compiler alone. The thorough one pays only after minutes, and until then makes everything slower. */
export const QUICK_COMPILER = ['-XX:TieredStopAtLevel=1', '-XX:ReservedCodeCacheSize=256m'];

/** What `spark-submit` would pass, and then some. */
const JAVA_OPTIONS = [
  ...[
    ...['java.lang', 'java.lang.invoke', 'java.lang.reflect', 'java.io', 'java.net', 'java.nio', 'java.util'],
    ...['java.util.concurrent', 'java.util.concurrent.atomic', 'jdk.internal.ref', 'sun.nio.ch', 'sun.nio.cs'],
    ...['sun.security.action', 'sun.util.calendar'],
  ].map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
  '-Djdk.reflect.useDirectMethodHandle=false',
  '-Dio.netty.tryReflectionSetAccessible=true',
  '-Dfile.encoding=UTF-8',
  '-Duser.timezone=UTC',
  // Spark walks plans by recursion, and a plan built in a loop can be hundreds of levels deep.
  '-Xss16m',
  // Otherwise Java collects the whole heap each time that the classes outgrow their room.
  '-XX:MetaspaceSize=256m',
  // Sorts and joins jump about in memory.
  ...(process.platform === 'linux' ? ['-XX:+UseTransparentHugePages'] : []),
  // Hadoop runs chmod for each file that it writes, and by default Java starts a helper program to start that.
  ...(process.platform === 'linux' ? ['-Djdk.lang.Process.launchMechanism=VFORK'] : []),
];

const LOGGING = `rootLogger.level = warn
rootLogger.appenderRef.out.ref = out
appender.out.type = Console
appender.out.name = out
appender.out.layout.type = PatternLayout
appender.out.layout.pattern = %d{ISO8601} %p %c{1}: %m%n%ex{12}
`;

export interface SparkProcess {
  /** A folder for it alone, which is emptied. */
  readonly scratch: string;
  /** Left alone, Spark listens on every interface. */
  readonly host: string;
  readonly javaOptions: readonly string[];
  readonly options: Readonly<Record<string, string>>;
  readonly env: NodeJS.ProcessEnv;
}

/** `main` is a class and its arguments. */
export function javaCommand(
  { java, classPath }: Pick<SparkInstall, 'java' | 'classPath'>,
  { scratch, host, javaOptions, options, env }: SparkProcess,
  main: readonly string[],
): Command {
  // A Spark that was killed has left its shuffle files here.
  rmSync(scratch, { recursive: true, force: true });
  mkdirSync(scratch, { recursive: true });
  writeFileSync(join(scratch, 'log4j2.properties'), LOGGING);

  const args = [
    ...JAVA_OPTIONS,
    // Batch work wants throughput more than short pauses. Java refuses to start if it is given two collectors.
    ...(javaOptions.some((option) => /^-XX:\+Use\w+GC$/.test(option)) ? [] : ['-XX:+UseParallelGC']),
    ...javaOptions,
    `-Djava.io.tmpdir=${scratch}`,
    `-Dlog4j2.configurationFile=${pathToFileURL(join(scratch, 'log4j2.properties')).href}`,
    ...Object.entries({ 'spark.local.dir': scratch, ...options }).map(([key, value]) => `-D${key}=${value}`),
    ...['-cp', classPath.join(delimiter)],
  ];
  // In a file, because any user of the machine can read a command line, and options may hold secrets.
  writeFileSync(join(scratch, 'java.args'), args.map((arg) => JSON.stringify(arg)).join('\n'), { mode: 0o600 });

  return {
    program: java,
    args: [`@${join(scratch, 'java.args')}`, ...main],
    cwd: scratch,
    env: {
      ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('SPARK_'))),
      // Java takes the encoding of file names from the locale.
      LC_ALL: process.platform === 'darwin' ? 'en_US.UTF-8' : 'C.UTF-8',
      SPARK_LOCAL_IP: host,
      ...env,
    },
  };
}
