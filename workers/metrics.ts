import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Observed, Observer } from '../activities/dependencies';
import type { RunResult } from '../graph/results';

const SECONDS = [0.1, 1, 5, 15, 60, 300, 900, 3600, 4 * 3600];

/** For Prometheus. A run is counted by the worker that ends it, so sum over the workers. */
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

  private readonly newestMs = new Map<string, number>();

  /** Only runs in this database, with the default parameters, say how late a pipeline is. */
  constructor(private readonly database: string) {
    collectDefaultMetrics({ register: this.registry });
  }

  ended({ pipeline: defined, run }: Observed, { pipeline, status, ms, steps, checks, interval }: RunResult): void {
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

    // Neither a backfill of last year nor a run of an interval that is not over says how late a pipeline is.
    const isUsual = run.database === this.database && defined.variantOf(run.params) === '{}';
    const end = isUsual && status === 'done' && interval ? Date.parse(interval.end) : NaN;
    if (!(end > (this.newestMs.get(pipeline) ?? -Infinity) && end <= Date.now())) return;
    this.newestMs.set(pipeline, end);
    this.newest.set({ pipeline }, end / 1000);
    this.lateness.set({ pipeline }, (Date.now() - end) / 1000);
  }

  asText(stepsRunning: number): Promise<string> {
    this.busy.set(stepsRunning);
    return this.registry.metrics();
  }

  private about<Label extends string>(name: string, help: string, ...labelNames: Label[]) {
    return { name: `headrace_${name}`, help, labelNames, registers: [this.registry] };
  }
}
