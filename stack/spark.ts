import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Settings } from '../settings/settings';
import { catalogOptions, jarsFor, prepareCatalog } from './catalog';
import { archiveOptions, installArchive } from './install/class-archive';
import { installJars, installSpark } from './install/install';
import { QUICK_COMPILER } from './java-command';
import { SPARK_READY } from './launcher';
import type { Progress } from './progress';
import { s3FileJars, s3FileOptions } from './s3-files';
import type { Service } from './service';
import { sparkCommand } from './spark-command';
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

/** Planning which partitions a join can skip takes longer than reading all of a small table. */
const FOR_LITTLE_WORK = { 'spark.sql.optimizer.dynamicPartitionPruning.enabled': 'false' };

/** Spark with all the jars that the settings call for, and the options of Java that go with them. */
export async function sparkFor(settings: Settings, progress: Progress) {
  const { cache, spark: own } = settings;
  const usual = await installSpark(settings, progress);
  if (settings.fastStart) await installArchive(cache, usual, progress);
  const pins = new Set([...jarsFor(settings), ...s3FileJars(settings)]);
  const extra = [
    ...(await installJars(settings, usual, [...pins], progress)),
    ...(own['spark.driver.extraClassPath']?.split(delimiter) ?? []),
  ];
  return {
    install: { ...usual, classPath: [...usual.classPath, ...extra] },
    javaOptions: [
      `-Xmx${settings.sparkMemory}`,
      ...archiveOptions(cache, usual),
      ...(own['spark.driver.extraJavaOptions']?.match(/\S+/g) ?? []),
    ],
  };
}

/** A little work is done long before the class archive would be. So its Spark starts without, and this comes afterwards. */
export async function installAfterBrief(settings: Settings, progress: Progress): Promise<void> {
  if (settings.fastStart) await installArchive(settings.cache, await installSpark(settings, progress), progress);
}

/** Spark Connect in local mode. */
export async function sparkService(settings: Settings, progress: Progress, brief: boolean): Promise<Service> {
  let catalog = catalogOptions(settings);
  const { install, javaOptions } = await sparkFor(brief ? { ...settings, fastStart: false } : settings, progress);
  return {
    usualPorts: { grpc: 15002 },
    ...(brief && { code: BRIEF }),
    readyLine: SPARK_READY,
    async beforeStart() {
      catalog = catalogOptions(await prepareCatalog(settings));
    },
    command: ({ grpc = 0 }) =>
      sparkCommand(install, {
        scratch: join(settings.home, 'spark-scratch'),
        port: grpc,
        token: sparkToken(settings.home),
        javaOptions: [...(brief ? QUICK_COMPILER : []), ...javaOptions],
        options: {
          ...sparkDefaults(settings.sparkCores),
          ...(brief && FOR_LITTLE_WORK),
          ...catalog,
          ...s3FileOptions(settings),
          ...settings.spark,
        },
      }),
  };
}
