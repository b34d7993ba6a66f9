// Whether a Spark's options fit its size.
import type { Engine } from './engine';

export interface SparkSize {
  readonly version: string;
  readonly cores: number;
  /** The heap that each running task has to itself. It is undefined where the options do not say. */
  readonly megabytesPerCore: number | undefined;
  readonly shufflePartitions: number;
}

const MEGABYTES = { k: 2 ** -10, m: 1, g: 2 ** 10, t: 2 ** 20 };
const LEAST_MEGABYTES_PER_CORE = 1024;

/** `heap` is that of a Spark in local mode, if it is known. This runs a task, so it needs an executor. */
export async function sizeOf(engine: Engine, heap: string | undefined): Promise<SparkSize> {
  const count =
    'SELECT version() AS version, max(task) + 1 AS cores FROM (SELECT spark_partition_id() AS task FROM range(100000))';
  const [found = {}] = await engine.sql(count);
  const options = new Map(
    (await engine.show('SET', {}, ['key', 'value'])).map(({ key, value }) => [key, String(value)]),
  );
  const cores = Number(found.cores);
  const isLocal = options.get('spark.master')?.startsWith('local');
  const memory = isLocal
    ? (heap ?? options.get('spark.driver.memory'))
    : (options.get('spark.executor.memory') ?? '1g');
  const [, amount, unit = 'm'] = /^(\d+)([kmgt])?b?$/.exec(memory?.toLowerCase() ?? '') ?? [];
  const sharing = isLocal ? cores : Number(options.get('spark.executor.cores') ?? 1);
  return {
    version: String(found.version).replace(/ .*/, ''),
    cores,
    megabytesPerCore:
      amount === undefined ? undefined : Math.round((Number(amount) * MEGABYTES[unit as 'm']) / sharing),
    shufflePartitions: Number(options.get('spark.sql.shuffle.partitions') ?? 200),
  };
}

export function adviceFor({ version, cores, megabytesPerCore, shufflePartitions }: SparkSize): string[] {
  const partitions = `It shuffles into ${shufflePartitions} partitions on ${cores} cores`;
  const better = `Set spark.sql.shuffle.partitions to about ${cores * 16}.`;
  return [
    !version.startsWith('4.1.') && `Headrace is tested on Spark 4.1, and this is ${version}.`,
    (megabytesPerCore ?? Infinity) < LEAST_MEGABYTES_PER_CORE &&
      `Each core has ${megabytesPerCore} MB of heap, so large sorts will spill to disk. Give it 1 to 4 GB, or use fewer cores.`,
    shufflePartitions < cores * 2 && `${partitions}, which leaves cores idle. ${better}`,
    shufflePartitions > cores * 64 && `${partitions}, which slows small runs. ${better}`,
  ].filter((advice) => advice !== false);
}
