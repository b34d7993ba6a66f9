import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Settings } from '../settings/settings';
import { archiveOptions, installArchive } from './install/class-archive';
import { installSpark } from './install/install';
import type { Progress } from './progress';
import type { Service } from './service';
import { SPARK_READY, sparkCommand } from './spark-command';
import { sparkDefaults } from './spark-defaults';

/** The bearer token of a home's Spark. It lasts as long as the home, so workers get through after a restart. */
export function sparkToken(home: string): string {
  const file = join(home, 'spark-token');
  const known = existsSync(file) ? readFileSync(file, 'utf8').trim() : '';
  if (known !== '') return known;
  const token = randomBytes(24).toString('hex');
  writeFileSync(file, token, { mode: 0o600 });
  return token;
}

/** The `code` of a Spark that was started for a little work. */
export const BRIEF = 'brief';

/** Java's quick compiler alone. The thorough one pays only after minutes, and until then makes everything slower. */
export const QUICK_COMPILER = ['-XX:TieredStopAtLevel=1', '-XX:ReservedCodeCacheSize=256m'];

/** Spark Connect in local mode, with an Iceberg catalog in the home. */
export async function sparkService(settings: Settings, progress: Progress, brief: boolean): Promise<Service> {
  const { home, cache, spark: own } = settings;
  const install = await installSpark(settings, progress);
  if (settings.fastStart) await installArchive(cache, install, progress);
  // After ours, since the class archive fits any class path that begins as its own did.
  const classPath = [...install.classPath, ...(own['spark.driver.extraClassPath']?.split(delimiter) ?? [])];
  return {
    usualPorts: { grpc: 15002 },
    ...(brief && { code: BRIEF }),
    readyLine: SPARK_READY,
    command: ({ grpc = 0 }) =>
      sparkCommand({ ...install, classPath }, {
        scratch: join(home, 'spark-scratch'),
        port: grpc,
        token: sparkToken(home),
        javaOptions: [
          `-Xmx${settings.sparkMemory}`,
          ...archiveOptions(cache, install),
          ...(brief ? QUICK_COMPILER : []),
          ...(own['spark.driver.extraJavaOptions']?.match(/\S+/g) ?? []),
        ],
        options: { ...sparkDefaults(home, settings.sparkWarehouse, settings.sparkCores), ...own },
      }),
  };
}
