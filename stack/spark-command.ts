// The command line of a Spark Connect server.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { SparkInstall } from './install/install';
import { javaCommand, type SparkProcess } from './java-command';
import { LAUNCHER } from './launcher';
import { LOOPBACK } from './ports';
import type { Command } from './service';

export interface SparkServer extends Pick<SparkProcess, 'scratch' | 'javaOptions' | 'options'> {
  readonly host?: string;
  readonly port: number;
  readonly token: string;
}

export function sparkCommand(install: SparkInstall, { host = LOOPBACK, port, token, ...server }: SparkServer): Command {
  const options = {
    ...server.options,
    'spark.connect.grpc.binding.address': host,
    'spark.connect.grpc.binding.port': String(port),
    'spark.driver.host': host,
    'spark.driver.bindAddress': host,
  };
  const env = { SPARK_CONNECT_AUTHENTICATE_TOKEN: token };
  const main = ['org.codehaus.janino.SimpleCompiler', 'Server.java', 'Server'];
  const command = javaCommand(install, { ...server, host, options, env }, main);
  writeFileSync(join(server.scratch, 'Server.java'), LAUNCHER);
  return command;
}
