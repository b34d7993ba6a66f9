// Spark's classes as Java holds them in memory. Mapping that file in is much quicker than loading 20,000 from jars.
import { spawn } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, statSync } from 'node:fs';
import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { anySignal } from '../../sparkutils/signals';
import { catalogOptions, prepareCatalog } from '../catalog';
import { QUICK_COMPILER } from '../java-command';
import { SPARK_READY } from '../launcher';
import { choosePort, LOOPBACK } from '../ports';
import type { Progress } from '../progress';
import { sparkCommand } from '../spark-command';
import { sparkDefaults } from '../spark-defaults';
import { cached, folderOf } from './cache';
import type { SparkInstall } from './install';
import { runProgram } from './program';

const [FILE, LIST] = ['classes.jsa', 'classes.txt'];
/** It is there once the list is whole. */
const FOLDER = 'archive';
const LIMIT_MS = 600_000;

/** It fits only the very Java and jars that it was made from. */
function downloadFor({ javaVersion, classPath }: SparkInstall) {
  const made = JSON.stringify([javaVersion, classPath.map((jar) => [jar, statSync(jar).mtimeMs])]);
  const version = createHash('sha256').update(made).digest('hex').slice(0, 12);
  return {
    status,
    title: "an archive of Spark's classes, for a faster start",
    name: 'class-archive',
    version,
    megabytes: 230,
  };
}

async function status(scratch: string): Promise<string> {
  const lines = (await readFile(join(scratch, LIST), 'latin1')).split('\n');
  const classes = lines.filter((line) => /^\w/.test(line)).length.toLocaleString('en');
  return existsSync(join(scratch, FOLDER))
    ? `step 2 of 2: storing ${classes} classes`
    : `step 1 of 2: a sample pipeline has loaded ${classes} classes`;
}

/** The archive also fits any class path that begins as its own did. */
export function archiveOptions(cache: string, install: SparkInstall): string[] {
  const file = join(folderOf(cache, downloadFor(install)), FILE);
  return existsSync(file) ? [`-XX:SharedArchiveFile=${file}`] : [];
}

/** If it cannot be made, its folder says why. Spark then starts without it, and nobody waits for another try. */
export async function installArchive(cache: string, install: SparkInstall, progress: Progress): Promise<void> {
  await cached(cache, downloadFor(install), progress, async (scratch) => {
    const [folder, list] = [join(scratch, FOLDER), join(scratch, LIST)];
    const signal = anySignal(AbortSignal.timeout(LIMIT_MS), progress.signal);
    try {
      await listClasses(install, scratch, list, signal).finally(() => mkdir(folder));
      const dump = ['-Xshare:dump', `-XX:SharedClassListFile=${list}`, `-XX:SharedArchiveFile=${join(folder, FILE)}`];
      const args = [...dump, '-XX:+UseParallelGC', '-Xmx1g', '-cp', install.classPath.join(delimiter)];
      const { ok, output } = await runProgram(install.java, args, { signal });
      if (!ok) throw new Error(output);
    } catch (error) {
      progress.signal?.throwIfAborted();
      await rm(join(folder, FILE), { force: true });
      await writeFile(join(folder, 'failure.txt'), String(error));
      progress.say('It could not be made. Spark works without it, but starts more slowly.');
    }
    return folder;
  });
}

/** Has a Spark do what pipelines do, and list the classes that it loads. It ends when this process does, however that ends. */
async function listClasses(install: SparkInstall, home: string, list: string, signal: AbortSignal): Promise<void> {
  const [port, token] = [await choosePort(0), randomBytes(24).toString('hex')];
  const catalog = { home, sparkWarehouse: join(home, 'warehouse'), catalogUrl: undefined, store: 'iceberg' } as const;
  await prepareCatalog(catalog);
  const { program, args, cwd, env } = sparkCommand(install, {
    scratch: join(home, 'spark-scratch'),
    port,
    token,
    javaOptions: ['-Xmx1g', ...QUICK_COMPILER, '-Dheadrace.untilInputEnds=true', `-XX:DumpLoadedClassList=${list}`],
    options: { ...sparkDefaults(2), ...catalogOptions(catalog) },
  });
  const spark = spawn(program, args, { cwd, env, signal, killSignal: 'SIGKILL', stdio: ['pipe', 'pipe', 'ignore'] });
  const closed = new Promise((resolve) => spark.on('error', () => undefined).on('close', resolve));
  try {
    const lines = createInterface(spark.stdout).on('line', (line) => SPARK_READY.test(line) && lines.emit('ready'));
    await Promise.race([once(lines, 'ready'), closed]);
    await (await import('./warm-up.js')).warmUp(`sc://${LOOPBACK}:${port}/;token=${token}`, signal);
  } finally {
    spark.stdin.destroy();
    await closed;
  }
}
