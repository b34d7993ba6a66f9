import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Observed, Observer } from '../activities/dependencies';
import type { Pipelines } from '../dag/pipeline';
import type { RunResult } from '../graph/results';
import { freshnessOf } from '../state/freshness';
import type { Services } from '../state/services';

const SECONDS = [0.1, 1, 5, 15, 60, 300, 900, 3600, 4 * 3600];

/**
 * For Prometheus. A run is counted by the worker that ends it, so sum over the workers. An alert on a series that is
 * absent never fires, so what says how late things are comes from the records, and failures are counted from zero.
 */
export class RunMetrics implements Observer {
  private readonly registry = new Registry();
  readonly contentType = this.registry.contentType;

  private readonly runs = new Counter(this.about('runs_total', 'Runs that have ended', 'pipeline', 'status'));
  private readonly runTime = new Histogram({
    ...this.about('run_duration_seconds', 'How long runs took', 'pipeline'),
    buckets: SECONDS,
  });
  private readonly stepTime = new Histogram({
    ...this.about('step_duration_seconds', 'How long steps took, retries included', 'pipeline', 'step'),
    buckets: SECONDS,
  });
  private readonly rows = new Counter(
    this.about('rows_total', 'Rows read and written', 'pipeline', 'table', 'direction'),
  );
  private readonly checks = new Counter(this.about('checks_total', 'Checks settled', 'pipeline', 'check', 'status'));
  private readonly newest = new Gauge(
    this.about('newest_interval_end_seconds', 'When the newest interval that is done ended', 'pipeline'),
  );
  private readonly lateness = new Gauge(
    this.about('lateness_seconds', 'How long after its end that interval was done', 'pipeline'),
  );
  private readonly spilled = new Counter(
    this.about('spilled_bytes_total', 'What Spark has spilled to disk', 'pipeline', 'step'),
  );
  private readonly slow = new Counter(
    this.about('slow_steps_total', 'Steps that outlasted their warnAfter', 'pipeline', 'step'),
  );
  private readonly own = new Gauge(
    this.about('metric', 'The last value given to run.metric', 'pipeline', 'step', 'name'),
  );
  private readonly busy = new Gauge(this.about('steps_running', 'Steps that this worker is running'));
  private readonly tableAsOf = new Gauge(this.about('table_as_of_seconds', 'Up to when a table has data', 'table'));
  private readonly tableLate = new Gauge(this.about('table_late', '1 if a table is later than its freshness', 'table'));
  private readonly slotLag = new Gauge(
    this.about('slot_lag_bytes', "How much of PostgreSQL's log a slot keeps", 'slot', 'source', 'pipeline'),
  );
  private readonly brokenFiles = new Gauge(this.about('broken_files', 'Files of pipelines that did not load'));

  constructor(
    private readonly pipelines: Pipelines,
    private readonly services: Pick<Services, 'records' | 'database'>,
  ) {
    collectDefaultMetrics({ register: this.registry });
    for (const { name: pipeline } of pipelines) {
      for (const status of ['done', 'failed']) this.runs.inc({ pipeline, status }, 0);
    }
    this.brokenFiles.set(pipelines.brokenFiles?.length ?? 0);
  }

  ended(_: Observed, { pipeline, status, ms, steps, checks }: RunResult): void {
    this.runs.inc({ pipeline, status });
    this.runTime.observe({ pipeline }, ms / 1000);
    for (const { name: step, ms: took, read = [], written, spark, warning, metrics = {} } of steps) {
      if (spark) this.spilled.inc({ pipeline, step }, spark.spilledBytes);
      if (warning) this.slow.inc({ pipeline, step });
      for (const [name, value] of Object.entries(metrics)) this.own.set({ pipeline, step, name }, value);
      if (took !== undefined) this.stepTime.observe({ pipeline, step }, took / 1000);
      for (const { table, rows } of read) this.rows.inc({ pipeline, table, direction: 'read' }, rows);
      if (written) this.rows.inc({ pipeline, table: written.table, direction: 'written' }, written.rows);
    }
    for (const check of checks) this.checks.inc({ pipeline, check: check.name, status: check.status });
  }

  /** It throws if the records do not answer, so that the scrape fails. */
  async asText(stepsRunning: number): Promise<string> {
    const { records, database } = this.services;
    const [newest, tables] = [
      await records.intervals.newestDone(database),
      await freshnessOf(this.pipelines, database, records),
    ];
    for (const gauge of [this.newest, this.lateness, this.slotLag]) gauge.reset();
    for (const { name: pipeline, options, schedule } of this.pipelines) {
      const done = newest.get(pipeline);
      if (done || options.schedule) this.newest.set({ pipeline }, (done?.endMs ?? schedule.startMs ?? 0) / 1000);
      if (done) this.lateness.set({ pipeline }, (done.doneMs - done.endMs) / 1000);
    }
    for (const { name: table, look, isLate } of tables) {
      this.tableAsOf.set({ table }, (look?.asOfMs ?? 0) / 1000);
      this.tableLate.set({ table }, Number(isLate));
    }
    for (const { name: slot, url: source, pipeline, lagBytes } of await records.slots.all()) {
      this.slotLag.set({ slot, source, pipeline }, lagBytes ?? 0);
    }
    this.busy.set(stepsRunning);
    return this.registry.metrics();
  }

  private about<Label extends string>(name: string, help: string, ...labelNames: Label[]) {
    return { name: `headrace_${name}`, help, labelNames, registers: [this.registry] };
  }
}
