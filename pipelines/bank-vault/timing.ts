export type Rows = readonly (readonly unknown[])[];

export interface QueryEngine {
  readonly name: string;
  /** A query's rows, with no digit lost. */
  rowsOf(sql: string): Promise<Rows>;
  /** Fetches all of a query's rows. The memory is null if the engine does not tell. */
  run(sql: string): Promise<{ readonly rows: number; readonly peakBytes: number | null }>;
}

export interface Timing {
  readonly engine: string;
  readonly query: string;
  readonly concurrency: number;
  readonly rows: number;
  readonly medianMs: number;
  readonly slowestMs: number;
  readonly peakBytes: number | null;
}

/** After a run to warm up, times each query alone, and then so many copies of it at once. */
export async function timeQueries(
  engine: QueryEngine,
  queries: Readonly<Record<string, string>>,
  { runs, concurrency: most }: { readonly runs: number; readonly concurrency: number },
): Promise<Timing[]> {
  const timings: Timing[] = [];
  for (const [query, sql] of Object.entries(queries)) {
    const { rows } = await engine.run(sql);
    for (const concurrency of new Set([1, most])) {
      const times: number[] = [];
      const peaks: number[] = [];
      const client = async () => {
        for (let run = 0; run < runs; run++) {
          const began = performance.now();
          const { peakBytes } = await engine.run(sql);
          times.push(Math.round(performance.now() - began));
          if (peakBytes !== null) peaks.push(peakBytes);
        }
      };
      await Promise.all(Array.from({ length: concurrency }, client));
      const medianMs = times.toSorted((a, b) => a - b)[times.length >> 1] ?? 0;
      const peakBytes = peaks.length > 0 ? Math.max(...peaks) : null;
      timings.push({
        engine: engine.name,
        query,
        concurrency,
        rows,
        medianMs,
        slowestMs: Math.max(...times),
        peakBytes,
      });
    }
  }
  return timings;
}
