/** The options of the embedded Spark. docs/operate/performance.md says when to change which. */
export function sparkDefaults(cores: number): Record<string, string> {
  return {
    'spark.master': `local[${cores}]`,
    'spark.app.name': 'headrace',
    'spark.ui.enabled': 'false',
    // With it, each session compiles its own copy of the same generated code. We upload no artifacts to keep apart.
    'spark.sql.artifact.isolation.enabled': 'false',
    'spark.sql.shuffle.partitions': String(cores * 16),
    // Spark keeps 100, and a run with more distinct queries than that would compile each anew every time.
    'spark.sql.codegen.cache.maxEntries': '2000',
    // With its UI off, nobody reads the plans that it describes, nor the jobs that it remembers.
    'spark.sql.ui.explainMode': 'simple',
    'spark.sql.ui.retainedExecutions': '50',
    'spark.ui.retainedJobs': '50',
    'spark.ui.retainedStages': '50',
    // By default every sort and every aggregate begins by clearing 64 MB, however few its rows.
    'spark.buffer.pageSize': '2m',
    // Otherwise each task opens a file for every partition of a shuffle.
    'spark.shuffle.sort.bypassMergeThreshold': '0',
    // Each starts a thread for every query, up to 1,024, and keeps it for a minute even while others are idle.
    'spark.sql.shuffleExchange.maxThreadThreshold': '128',
    'spark.sql.resultQueryStage.maxThreadThreshold': '128',
  };
}
