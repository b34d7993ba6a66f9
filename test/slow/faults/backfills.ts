// Pipelines that are each backfilled, two days at a time, for as long as faults strike.
import { type SparkPlatform, table, writeDatasetToTable } from 'headrace';
import { startBackfill } from '../../../client/runs';
import { TASK_QUEUE } from '../../../graph/run-plan';
import { awaitEnd, type Campaign, type Workload } from './campaign';
import {
  badRows,
  dateOf,
  daysBefore,
  isRefused,
  type Mode,
  newRows,
  oldRows,
  partsOf,
  type Row,
  spell,
  TABLES,
} from './model';
import { source } from './modes.config';
import { promote } from './promotion';

const AT_A_TIME = 2;
/** However few the faults. On Delta, a day of all the modes takes two cores several minutes. */
const LEAST_DAYS = { iceberg: 4, delta: 2 };
const IN_ORDER: Mode[] = ['replace', 'watermark', 'extract'];
const BY_DAY = /^(interval|together|promoted_days)/;

/** The source has so many days. */
export async function backfills(campaign: Campaign, modes: readonly Mode[], days: number): Promise<Workload> {
  const { stack, injector, violations } = campaign;
  const { platform } = stack;
  const tables = modes.flatMap((mode) => Object.keys(TABLES[mode]).map((name) => ({ mode, name })));
  await seed(
    platform,
    source,
    daysBefore(days).flatMap((day) => [...newRows(day), ...badRows(day)]),
  );
  for (const { name } of tables) {
    const into = BY_DAY.test(name) ? source.named(name) : table(name, { columns: source.columns });
    await seed(platform, into, daysBefore(days).flatMap(oldRows));
  }

  const begun = Object.fromEntries(modes.map((mode) => [mode, 0])) as Record<Mode, number>;
  const reached = new Map<string, number>();

  async function play(mode: Mode) {
    for (let first = 0; first < LEAST_DAYS[stack.store] || !injector.over.aborted; first += AT_A_TIME) {
      if (first + AT_A_TIME > days) return void violations.add(`${mode} has run out of days`);
      begun[mode] = first + AT_A_TIME;
      const input = {
        pipeline: mode,
        start: dateOf(first),
        end: dateOf(begun[mode] - 1),
        concurrency: IN_ORDER.includes(mode) ? 1 : AT_A_TIME,
        ...(mode === 'promoted' && { env: 'dev' }),
      };
      const failures = await awaitEnd(await stack.whileUp(() => startBackfill(stack.client, input, TASK_QUEUE)));
      const refused = mode === 'together' ? daysBefore(begun[mode], first).filter(isRefused) : [];
      if (
        failures.length !== refused.length ||
        failures.some((failure) => !failure.includes('check inRange(value, max 2)'))
      ) {
        violations.add(`${mode} from ${input.start} had these failures: ${JSON.stringify(failures)}`);
      }
      if (mode === 'promoted') await promote(campaign, 'dev');
    }
  }

  async function look(daysOf: (mode: Mode) => number[]) {
    const chosen = tables.map((each) => ({ ...each, days: daysOf(each.mode) }));
    const queries = chosen.map(({ mode, name, days }) => {
      const where = mode === 'replace' ? '' : `WHERE day IN (${days.map(dateOf).join()})`;
      return `SELECT '${name}' AS name, * FROM default.\`${name}\` ${where}`;
    });
    const rows = (await platform.engine.sql(queries.join(' UNION ALL '))) as (Row & { name: string })[];
    const parts = chosen.flatMap(({ mode, name, days: some }) =>
      partsOf(
        mode,
        name,
        rows.filter((row) => row.name === name),
        some,
        begun[mode],
        days,
      ),
    );
    for (const { name, state, states } of parts) {
      const step = states.indexOf(state, reached.get(name));
      if (step >= 0) reached.set(name, step);
      else violations.add(`${name} ${states.includes(state) ? 'went back' : 'was neither old nor new'}: ${state}`);
    }
    return parts;
  }

  return {
    play: () => Promise.all(modes.map(play)),
    // The days under way, and those before and after them.
    look: () => look((mode) => daysBefore(Math.min(days, begun[mode] + AT_A_TIME), Math.max(0, begun[mode] - 8))),
    async verify() {
      for (const { name, state, states } of await look(() => daysBefore(days))) {
        if (state !== states.at(-1)) violations.add(`${name} ended as ${state}`);
      }
      const rejects = await platform.engine.sql('SELECT pipeline, record FROM default.headrace_quarantine');
      for (const mode of modes.filter((each) => each !== 'extract')) {
        const published = daysBefore(begun[mode]).filter((day) => mode !== 'together' || !isRefused(day));
        const own = spell(
          rejects.flatMap(({ pipeline, record }) => (pipeline === mode ? JSON.parse(String(record)) : [])),
        );
        if (own !== spell(published.flatMap(badRows))) violations.add(`${mode} has quarantined ${own}`);
      }
      return { days: begun };
    },
  };
}

function seed(platform: SparkPlatform, into: typeof source, rows: Row[]) {
  return writeDatasetToTable(platform, platform.createDataset(source.columns, rows), into, { mode: 'append' });
}
