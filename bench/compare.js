// Runs Headrace and its peers side by side on the same data. docs/operate/performance.md has the method.
const { Argument, Command, InvalidArgumentError } = require('commander');
const { machine } = require('./support/project.js');
const activity = require('./cases/activity.js');
const { alignColumns } = require('../dist/sparkutils/dataset/text-table.js');

const alone =
  (measure) =>
  async ([name], options) => ({ [name]: await measure(name, options) });

/** The cases of one group share their servers and their tables. */
const GROUPS = [
  [['chain'], alone(require('./cases/chain.js'))],
  [['waiting'], alone(require('./cases/waiting.js'))],
  [['activity-month', 'activity-day'], activity.warm],
  [['listens'], alone(require('./cases/listens.js'))],
  [['cold-start'], alone(activity.coldStart)],
  [['backfill'], alone(activity.backfill)],
  [['extract'], alone(require('./cases/extract.js'))],
  [['tpch'], alone(require('./cases/tpch.js'))],
  [['plan', 'plan-all'], require('./cases/plan.js')],
  [['diff'], alone(require('./cases/diff.js'))],
  [['changes', 'write-back', 'write-back-bare'], require('./cases/postgres.js')],
  [['scale-run', 'scale-task', 'scale-up', 'scale-page', 'burst'], require('./cases/scale.js')],
];

/** Our time over theirs, at most. */
const TARGETS = {
  'chain/airflow': 0.02,
  'chain/prefect': 0.5,
  'activity-month/pyspark': 0.45,
  'activity-day/pyspark': 0.6,
  'listens/pyspark': 0.9,
  'cold-start/pyspark': 0.9,
  'backfill/pyspark': 0.25,
  'extract/dlt': 1,
  'tpch/sql': 1.1,
  'plan/check': 3,
  'diff/sql': 1.5,
  'changes/copy': 3,
  'changes/jdbc': 3,
  'write-back/psql': 2,
  'write-back-bare/psql': 2,
  'scale-run/five': 1.5,
  'scale-task/five': 1.5,
  'scale-up/five': 3,
  'scale-page/five': 5,
};

async function compare(names, { scale, rounds, json }) {
  const cases = {};
  for (const [group, measure] of GROUPS) {
    const wanted = group.filter((name) => names.length === 0 || names.includes(name));
    if (wanted.length > 0) Object.assign(cases, await measure(wanted, { scale, rounds }));
  }
  const ratios = Object.fromEntries(
    Object.entries(cases).flatMap(([name, { headrace, ...peers }]) =>
      Object.entries(peers).map(([peer, { seconds }]) => [`${name}/${peer}`, headrace.seconds / seconds]),
    ),
  );
  const report = { machine: machine(), scale, rounds, ratios, cases };
  console.log(json ? JSON.stringify(report, null, 2) : describe(report));
}

/** The least and the greatest ratio of one round. */
function spreadOf(ours, theirs) {
  if (!(theirs?.length > 1)) return undefined;
  const ratios = theirs.map((time, round) => ours[round] / time);
  return [Math.min(...ratios), Math.max(...ratios)].map((ratio) => ratio.toPrecision(2)).join(' to ');
}

function describe({ machine, scale, rounds, ratios, cases }) {
  const lines = Object.entries(cases).flatMap(([name, runners]) =>
    Object.entries(runners).map(([runner, { seconds, rounds: times, peakMb, workerMb, withChildrenMb }]) => {
      const key = `${name}/${runner}`;
      const ratio =
        key in ratios ? [ratios[key].toPrecision(2), spreadOf(runners.headrace.rounds, times), TARGETS[key]] : [];
      const figures = [seconds.toFixed(2), peakMb, workerMb, withChildrenMb, ratio[0], ratio[1], ratio[2]];
      return [name, runner, ...figures.map((figure) => String(figure ?? ''))];
    }),
  );
  const header = [
    'case',
    'runner',
    'seconds',
    'peak MB',
    'worker MB',
    'with children',
    'ours / theirs',
    'by round',
    'target',
  ];
  const numeric = header.map((_, column) => column > 1);
  return [`${machine}; scale ${scale}; medians of ${rounds}`, '', ...alignColumns([header, ...lines], numeric)].join(
    '\n',
  );
}

const numberWhere = (isValid, demand) => (text) => {
  if (isValid(Number(text))) return Number(text);
  throw new InvalidArgumentError(`It must be ${demand}.`);
};
const scale = numberWhere((n) => n >= 0.0001 && n <= 10, 'from 0.0001 to 10');
const rounds = numberWhere((n) => Number.isInteger(n) && n >= 1 && n <= 100, 'a whole number from 1 to 100');

new Command('npm run bench --')
  .addArgument(new Argument('[case...]', 'by default all').choices(GROUPS.flatMap(([group]) => group)))
  .option('--scale <n>', 'the share of the full data', scale, 1)
  .option('--rounds <n>', 'how often each is timed', rounds, 3)
  .option('--json', 'print one object')
  .action(compare)
  .parseAsync()
  .catch((error) => {
    console.error(error.message);
    process.exitCode = 1;
  });
