// user-activity: over 30 days, over one of them, from a cold start, and as a backfill of small days.
const { join } = require('node:path');
const { asText, parquet, requireSameRows, sparkAddress } = require('../support/answers.js');
const { seconds, withProject } = require('../support/project.js');
const { generated, python } = require('../support/python.js');
const { race } = require('../support/race.js');

const [MONTH, DAY] = [
  [20240101, 20240130],
  [20240105, 20240105],
];

/** DuckDB breaks the ties of these freely. */
const MODES = ['most_common_device', 'most_common_event_type'];
const COLUMNS = [
  ...['user_id', 'partition_date', 'username', 'age_group', 'country', 'subscription_tier', 'total_events'],
  ...['unique_sessions', 'total_purchases', 'first_event_timestamp', 'last_event_timestamp'],
  // The peers add up doubles, whose last digits depend on the order.
  'round(total_purchase_amount * 100)',
  'round(avg_purchase_amount * total_purchases * 100)',
];

async function load({ headrace }, data) {
  for (const table of ['user_events', 'purchases', 'lookup_user']) {
    await headrace('load', table, join(data, `${table}.parquet`));
  }
}

const agree = (address, columns, theirs, ours = 'user_activity_summary') =>
  requireSameRows(address, asText(columns, ours), [asText(columns, theirs)]);

const RANGES = { 'activity-month': MONTH, 'activity-day': DAY };

/** Both read the same Iceberg tables and write one, on the same server. */
async function warm(names, { scale, rounds }) {
  const [data, pyspark, duckdb] = [
    await generated('activity', scale),
    await python('pyspark-client'),
    await python('duckdb'),
  ];
  return withProject(async (project) => {
    const stack = await project.up();
    const SPARK_REMOTE = sparkAddress(project.folder, stack);
    await load(project, data);
    const args = ['activity', data, project.folder];
    const ours = ([start, end]) => stack.timeRun('user-activity', { start, end });
    const theirs = (range) => pyspark('spark_jobs.py', [...args, ...range], { SPARK_REMOTE });
    // Until Java has compiled what it runs most, whoever goes first would pay for both.
    for (let round = 0; round < Math.min(3, Math.ceil(3 * scale)); round++) {
      for (const run of [ours, theirs]) await run(DAY);
    }

    const results = {};
    for (const name of names) {
      const days = RANGES[name];
      const runners = {
        headrace: { time: () => ours(days), pids: stack.pids },
        pyspark: { time: () => theirs(days), pids: { spark: stack.pids.spark } },
        duckdb: { time: () => duckdb('duckdb_jobs.py', [...args, ...days]) },
      };
      results[name] = await race(name, runners, rounds);
      const within = (table) => `${table} WHERE partition_date BETWEEN ${days.join(' AND ')}`;
      const ourRows = within('user_activity_summary');
      await agree(SPARK_REMOTE, [...COLUMNS, ...MODES], within('pyspark_summary'), ourRows);
      await agree(SPARK_REMOTE, COLUMNS, parquet(join(project.folder, 'summary')), ourRows);
    }
    return results;
  });
}

/** 4,000 events, whatever the scale. Each is timed from the start of its process to the end. */
async function coldStart(name, { rounds }) {
  const [data, pyspark] = [await generated('activity', 0.0002), await python('pyspark')];
  return withProject(async (project) => {
    await load(project, data);
    const [start, end] = MONTH.map(String);
    const ours = () => project.headrace('run', 'user-activity', '--start', start, '--end', end);
    const theirs = () =>
      pyspark('spark_jobs.py', ['activity', data, project.folder, start, end], { SPARK_LOCAL_IP: '127.0.0.1' });
    // So that both find their files in the system's cache.
    for (const run of [ours, theirs]) await run();

    const runners = { headrace: { time: () => seconds(ours) }, pyspark: { time: () => seconds(theirs) } };
    const results = await race(name, runners, rounds);
    const address = sparkAddress(project.folder, await project.up());
    await agree(address, [...COLUMNS, ...MODES], parquet(join(project.folder, 'summary')));
    return results;
  });
}

/** 90 days of 1,000 events, whatever the scale. Ours is timed as a command, and theirs without the start of Python. */
async function backfill(name, { rounds }) {
  const [data, pyspark] = [await generated('backfill', 1), await python('pyspark-client')];
  return withProject(async (project) => {
    const stack = await project.up();
    const SPARK_REMOTE = sparkAddress(project.folder, stack);
    await load(project, data);
    const first = '20240101';
    const ours = (last) =>
      seconds(() => project.headrace('backfill', 'user-activity', '--start', first, '--end', last));
    const theirs = (last) =>
      pyspark('spark_jobs.py', ['backfill', data, project.folder, first, last], { SPARK_REMOTE });
    for (const run of [ours, theirs]) await run('20240120');

    const runners = {
      headrace: { time: () => ours('20240330'), pids: stack.pids },
      pyspark: { time: () => theirs('20240330'), pids: { spark: stack.pids.spark } },
    };
    const results = await race(name, runners, rounds);
    await agree(SPARK_REMOTE, [...COLUMNS, ...MODES], 'pyspark_summary');
    return results;
  });
}

module.exports = { backfill, coldStart, load, warm };
