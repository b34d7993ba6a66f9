import {
  day,
  decimal,
  double,
  fn,
  inRange,
  int,
  long,
  noRows,
  readTableAsDataset,
  SparkPlatform,
  string,
  table,
  timestamp,
  unique,
  warn,
  writeDatasetToTable,
} from '../../sparkutils';

const sales = table('sales', {
  columns: { shop: string(), amount: double().nullable(), at: timestamp(), day: int() },
  partitionedBy: day('day'),
});
const totals = table('totals', {
  columns: { shop: string(), day: int(), times: long(), usual: double().nullable(), total: double().nullable() },
  partitionedBy: day('day'),
});

/** A little of what most pipelines do, so that Spark loads the classes for it. */
export async function warmUp(address: string, signal: AbortSignal): Promise<void> {
  const platform = SparkPlatform.connect(address, { signal });
  const interval = { start: '2024-01-01', end: '2024-01-02' };
  try {
    const given = ['a', 'b'].map((shop) => ({ shop, amount: 1, at: '2024-01-01T10:00:00Z', day: 20240101 }));
    await writeDatasetToTable(platform, platform.createDataset(sales.columns, given), sales, { mode: 'append' });
    const rows = await readTableAsDataset(platform, sales, { interval });
    const summed = rows
      .latestBy(['shop', 'at'], ['amount'])
      .join(rows.select('shop').hint('broadcast'), ['shop'], 'left')
      .groupBy('shop', 'day')
      .agg((s) => ({
        times: fn.count_distinct(s.at),
        usual: fn.mode(s.amount),
        total: fn.sum(s.amount.cast(decimal(18, 2))).cast(double()),
      }));
    const checks = [
      unique('shop', 'day'),
      inRange('total', { min: 0 }),
      warn(noRows('sampled', () => summed.select('shop').distinct())),
      warn(noRows('sharing its query', () => summed.join(rows, ['shop'], 'anti'))),
    ] as const;
    await writeDatasetToTable(platform, summed, totals, { mode: { replace: interval }, checks });
    await Promise.all([rows.count(), rows.join(rows.hint('merge'), ['shop'], 'anti').sort('at').limit(1).collect()]);
  } finally {
    await platform.close();
  }
}
