// How time grows with the days of a backfill and with the days in a table, and how long `--help` takes.
const { join } = require('node:path');
const { machine, median, ROOT, run, say, seconds, withProject } = require('./support/project.js');
const { alignColumns } = require('../dist/sparkutils/dataset/text-table.js');

const dayOf = (index) => new Date(Date.UTC(2020, 0, 1 + index)).toISOString().slice(0, 10);

/** A thousand events and fifty purchases a day, and their users. */
async function fill({ folder, headrace }, database, days) {
  const time = (perDay) => `timestamp_seconds(1577836800 + id * ${86_400 / perDay} div 1)`;
  const user = "'u' || id % 300 AS user_id";
  const queries = {
    user_events: `SELECT 'e' || id AS event_id, ${user}, 'view' AS event_type, 's' || id % 7 AS session_id,
      ${time(1000)} AS event_timestamp FROM range(${days * 1000})`,
    purchases: `SELECT 't' || id AS transaction_id, ${user}, 9.5D AS purchase_amount,
      ${time(50)} AS purchase_timestamp FROM range(${days * 50})`,
    lookup_user: `SELECT ${user} FROM range(300)`,
  };
  for (const [table, query] of Object.entries(queries)) {
    const path = join(folder, database, table);
    await headrace('sql', `INSERT OVERWRITE DIRECTORY '${path}' USING parquet ${query}`);
    await headrace('load', table, path, '--database', database);
  }
}

/** The medians of two things that take turns. */
async function inTurns(rounds, ...runners) {
  const times = runners.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, runner] of runners.entries()) times[index].push(await seconds(runner));
  }
  return times.map(median);
}

async function measure(project) {
  const node = (...args) => run(process.execPath, args);
  const help = await inTurns(
    15,
    () => node('-e', ''),
    () => node(join(ROOT, 'bin/headrace.js'), '--help'),
  );

  const { timeRun } = await project.up();
  for (const [database, days] of Object.entries({ short: 10, long: 1000 })) {
    say(`Filling ${days} days`);
    await fill(project, database, days);
    await timeRun('user-activity', { database, start: dayOf(0), end: dayOf(days - 1) });
  }
  const backfill = (days) => () =>
    project.headrace('backfill', 'user-activity', '--database', 'long', '--start', dayOf(0), '--end', dayOf(days - 1));
  const day = (database) => () => timeRun('user-activity', { database, date: dayOf(5) });
  say('Backfilling');
  await backfill(4)();
  const lines = [
    ['Node, and headrace --help', help, 3],
    ['A backfill of 4 days, and of 40', await inTurns(1, backfill(4), backfill(40)), 12],
    ['A day in tables of 10 days, and of 1,000', await inTurns(5, day('short'), day('long')), 1.5],
  ].map(([work, [first, second], target]) => [
    work,
    ...[first, second, second / first, target].map((n) => n.toFixed(2)),
  ]);
  const header = [machine(), 'seconds', 'seconds', 'ratio', 'target'];
  console.log(alignColumns([header, ...lines], [false, true, true, true, true]).join('\n'));
}

void withProject(measure);
