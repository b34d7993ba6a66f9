// The processes of a standalone Spark cluster, made from the same jars and settings as the embedded Spark.
import { delimiter, dirname, join } from 'node:path';
import type { Settings } from '../settings/settings';
import { catalogOptions, prepareCatalog } from './catalog';
import { JAVA } from './install/pins';
import { javaCommand } from './java-command';
import type { Progress } from './progress';
import { s3FileOptions } from './s3-files';
import type { Command } from './service';
import { sparkFor } from './spark';
import { sparkCommand } from './spark-command';
import { sparkDefaults } from './spark-defaults';
import { StackError } from './stack-error';

export interface ClusterProcess {
  readonly role: 'master' | 'worker' | 'connect';
  /** The name or the address that it listens on, and by which the others reach it. */
  readonly host: string;
  readonly port: number | undefined;
  /** `spark://host:7077`. Without one, a Connect server computes by itself. */
  readonly master: string | undefined;
  /** The members' shared secret, and the Connect server's bearer token. */
  readonly token: string;
}

export async function clusterCommand(settings: Settings, member: ClusterProcess, progress: Progress): Promise<Command> {
  const { role, host, port, master = '', token } = member;
  const { sparkMemory: memory, sparkCores: cores } = settings;
  const { install, javaOptions } = await sparkFor(settings, progress);
  const scratch = join(settings.home, `spark-${role}-scratch`);
  const secrecy = { 'spark.authenticate': 'true', 'spark.authenticate.secret': token };

  if (role === 'connect') {
    const cluster = master && { ...secrecy, 'spark.master': master, 'spark.executor.memory': memory };
    const catalog = catalogOptions(await prepareCatalog(settings));
    const options = { ...sparkDefaults(cores), ...catalog, ...s3FileOptions(settings), ...cluster, ...settings.spark };
    return sparkCommand(install, { scratch, host, port: port ?? 15002, token, javaOptions, options });
  }
  if (role === 'worker' && install.javaVersion === JAVA.version) {
    throw new StackError("Spark's executors need a full Java 17 or 21. Install one, and put it on the PATH.");
  }

  const daemon = {
    scratch,
    host,
    javaOptions: [...javaOptions, '-Xmx512m'],
    options: {
      ...secrecy,
      // That server would take jobs from anyone.
      'spark.master.rest.enabled': 'false',
      'spark.ui.killEnabled': 'false',
      // A master that forgot the Connect server in a restart would never give it another executor.
      'spark.deploy.recoveryMode': 'FILESYSTEM',
      'spark.deploy.recoveryDirectory': join(settings.home, 'spark-master-state'),
    },
    // A worker starts its executors from these.
    env: {
      SPARK_HOME: dirname(install.sparkJars),
      SPARK_SCALA_VERSION: '2.13',
      SPARK_DIST_CLASSPATH: install.classPath.filter((jar) => dirname(jar) !== install.sparkJars).join(delimiter),
    },
  };
  const address = ['--host', host, '--port', String(port ?? (role === 'master' ? 7077 : 7078))];
  const offer = ['--cores', String(cores), '--memory', memory, '--work-dir', scratch, master];
  const main =
    role === 'master'
      ? ['org.apache.spark.deploy.master.Master', ...address]
      : ['org.apache.spark.deploy.worker.Worker', ...address, ...offer];
  return javaCommand(install, daemon, main);
}
