// Prints the fingerprints that a built Headrace gives: node print-fingerprints.js <its folder>
const { join, resolve } = require('node:path');

const built = (path) => require(join(resolve(process.argv[2]), 'dist', path));
const { fingerprint } = built('sparkutils/plan/fingerprint');
const { fingerprintOfRows } = built('dag/fingerprint');
const { placeholderOf } = built('sparkutils/sources/table/read');

const sourceUrl = 'postgres://host/bank';
const plays = { input: '/plays.tsv', out: '/out', maxTimestamp: '2030-01-01' };
const events = { events: '/events.csv', users: '/users.csv', out: '/out' };
const PARAMS = {
  'user-metrics': [events, { ...events, useUdf: true, dateOrder: 'dmy' }],
  'listening-sessions': [plays, { ...plays, stage: 'ranking' }],
  'bank-vault': [{}, { sourceUrl }, { sourceUrl, mode: 'full' }, { rebuildAll: true }],
};

function* ofPipeline(pipeline) {
  const { grid } = pipeline.schedule;
  const interval = grid.intervalOf(grid.closedBy(Date.UTC(2024, 0, 15)));
  for (const [index, params] of (PARAMS[pipeline.name] ?? [{}]).entries()) {
    const run = { interval, params, database: 'default' };
    yield [`pipeline ${pipeline.name} ${index}`, pipeline.plan(run).fingerprint];
    // An open run holds one for each transform.
    const transforms = [...pipeline.steps(run).values()].filter(({ kind }) => kind === 'transform');
    const handed = transforms.map(({ placeholders }) => fingerprintOfRows(placeholders));
    if (handed.length > 0) yield [`transforms ${pipeline.name} ${index}`, fingerprint(handed)];
  }
}

function* all({ pipelines, nodes, operations }) {
  for (const pipeline of [...built('pipelines').shipped, ...pipelines]) yield* ofPipeline(pipeline);
  for (const [kind, node] of Object.entries(nodes.plans)) yield [`plan ${kind}`, fingerprint(node)];
  for (const [kind, node] of Object.entries(nodes.expressions)) yield [`expression ${kind}`, fingerprint(node)];
  for (const [name, rows] of Object.entries(operations.everyOperation(placeholderOf(operations.sample)))) {
    const { plan } = rows.relation;
    // The long lists of functions go column by column, so that they can grow.
    const columns = plan.columns ?? plan.values ?? [];
    if (columns.length < 10) yield [`operation ${name}`, fingerprint(plan)];
    else for (const column of columns) yield [`operation ${name}.${column.name}`, fingerprint(column.value)];
  }
}

void built('settings/config-file')
  .loadConfigFile(join(__dirname, 'declarations'))
  .then(({ config }) => console.log(JSON.stringify(Object.fromEntries(all(config)), null, 2)));
