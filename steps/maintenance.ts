import type { TaskContext } from '../dag/context';
import type { Pipeline, PipelineOptions } from '../dag/pipeline';
import { TaskRef } from '../dag/step';
import { type Duration, milliseconds } from '../graph/time/duration';
import { daily } from '../graph/time/schedule';
import type { Folders } from '../sparkutils/tables/upkeep';
import { pipeline } from './dag';
import { addTask } from './task/define';
import type { WorkerAccess } from './user-code/attempt';

/** For how long a version that is no longer current can still be read, or rolled back to. */
export const DEFAULT_KEEP = '7 days';

/** Zero is no duration elsewhere, but keeping nothing is a fair wish. */
export function keepMsOf(keep: string): number {
  return /^0( \w+)?$/.test(keep) ? 0 : milliseconds(keep as Duration);
}

export interface MaintenanceOptions extends Pick<PipelineOptions, 'schedule' | 'alerts' | 'retry' | 'timeout'> {
  /** For how long earlier versions are kept. The default is 7 days. */
  readonly keep?: Duration;
}

/**
 * `headrace maintain` as a pipeline named `maintain`. By default it runs daily at 04:00 UTC.
 *
 * @example defineConfig({ pipelines: [dailyRevenue, maintenance({ keep: '30 days' })] })
 */
export function maintenance({
  keep = DEFAULT_KEEP,
  schedule = daily('04:00'),
  ...options
}: MaintenanceOptions = {}): Pipeline {
  const keepMs = keepMsOf(keep);
  const description = "Compact the database's tables, and remove what nobody needs of them";

  let latest = { runId: '', catalogs: new Map<string, Folders>() };

  // Loaded only in a worker, so that defining pipelines stays quick.
  async function prepare({ worker, signal }: TaskContext<never>) {
    const { platform, records, pipelines, runId, isOpen } = worker as WorkerAccess;
    if (latest.runId !== runId) latest = { runId, catalogs: new Map() };
    const job = { platform: platform(), records, signal, isOpen, keepMs, dryRun: false, catalogs: latest.catalogs };
    return { ...(await import('../state/maintain.js')), pipelines, job };
  }

  return pipeline('maintain', { ...options, description, schedule, maxActiveRuns: 1 }, ({ list }) => {
    const own = (name: string, work: (tools: Awaited<ReturnType<typeof prepare>>) => Promise<unknown>) =>
      addTask(
        list,
        name,
        {},
        async (_, run) => work(await prepare(run)),
        {},
        { own: 'maintain-database', usesSpark: true },
      );
    own('tidy-after-runs', ({ tidyAfterRuns, job }) => tidyAfterRuns(job));
    const tables = own('list-tables', ({ tablesToMaintain, job, pipelines }) =>
      tablesToMaintain(job.platform, pipelines),
    );
    const work = async (table: string, run: TaskContext<never>) => {
      const { maintainTable, job } = await prepare(run);
      return maintainTable(table, job);
    };
    const fanOut = { kind: 'fan-out', own: 'maintain-table', node: () => ({ concurrency: 1 }) } as const;
    addTask(list, 'maintain', new TaskRef(tables), work, {}, fanOut);
  });
}
