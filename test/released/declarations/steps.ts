// Each kind of step, in each form that a fingerprint tells apart. A new kind does not compile until it is here.
// The functions' own text is part of their fingerprints, so add to this file and change nothing in it.
import {
  type Dag,
  date,
  day,
  decimal,
  files,
  fn,
  hour,
  inRange,
  int,
  matches,
  noRows,
  notNull,
  oneOf,
  pipeline,
  quarantine,
  references,
  satisfies,
  stagingFolder,
  string,
  table,
  timestamp,
  unique,
  warn,
} from 'headrace';
import type { StepKind } from '../../../graph/run-plan';
import { inCommonJs } from './task.cjs';
import { inModule } from './task.mjs';

const columns = { id: string(), total: decimal(9, 2), at: timestamp() };
const plain = table('plain', { columns });
export const byNumber = table('by_number', {
  columns: { ...columns, on: int() },
  partitionedBy: day('on', { from: 'at' }),
});
const byDate = table('by_date', { columns: { ...columns, on: date() }, partitionedBy: day('on') });
const byHour = table('by_hour', { columns: { ...columns, on: timestamp() }, partitionedBy: hour('on') });
const folder = stagingFolder('staging', { columns });
const copy = plain.named('copy');
const append = { mode: 'append' } as const;

const fileOptions = {
  badRows: 'quarantine',
  nullValues: 'NA',
  firstYear: 1950,
  dateOrder: 'dmy',
  decimal: 'comma',
  trim: true,
  quote: false,
  headerLine: 2,
  separator: ';',
  encoding: 'latin1',
  format: 'csv',
} as const;

const sieves = [
  quarantine(notNull('id')),
  quarantine(unique('id', 'at')),
  quarantine(inRange('total', { min: 0, max: 10 })),
  quarantine(oneOf('id', ['a', 'b'])),
  quarantine(matches('id', '^a')),
  quarantine(references(plain.named('known'), ['id'])),
  quarantine(satisfies<{ id: string }>('named', (row) => row.id.isNotNull())),
  warn(noRows('none', (rows) => rows)),
];

export const steps: Record<StepKind, Record<string, (dag: Dag<object>) => unknown>> = {
  read: {
    whole: (dag) => dag.task('use', dag.read('read', plain), () => null),
    interval: (dag) => dag.task('use', dag.read('read', { byNumber, byDate, byHour }), () => null),
    lookback: (dag) => dag.task('use', dag.read('read', byDate, { window: { lookback: 2 } }), () => null),
    all: (dag) => dag.task('use', dag.read('read', byDate, { window: 'all' }), () => null),
    watermark: (dag) =>
      dag.write('write', dag.read('read', plain, { window: { watermark: 'at', overlap: '1 hour' } }), copy, {
        mode: { merge: ['id'] },
      }),
    files: (dag) => dag.write('write', dag.read('read', files('in/*.csv', { columns })), copy),
    fileOptions: (dag) => dag.write('write', dag.read('read', files('in.csv', { columns, ...fileOptions })), copy),
    staging: (dag) =>
      dag.write(
        'write',
        dag.readStaging('read', folder),
        table('t', { columns: { ...columns, staged_at: timestamp() }, open: true }),
        append,
      ),
    checks: (dag) => dag.write('write', dag.read('read', plain, { checks: sieves }), copy),
  },
  transform: {
    interval: (dag) =>
      dag.write(
        'write',
        dag.transform('keep', dag.read('read', plain), (rows, run) => rows.filter((o) => o.at.within(run.interval))),
        copy,
      ),
    several: (dag) =>
      dag.task(
        'use',
        dag.transform('split', dag.read('read', plain), (rows) => ({ rows, n: rows.agg(() => ({ n: fn.count() })) }), {
          materialize: true,
          checks: { rows: sieves },
        }),
        () => null,
      ),
    sql: (dag) =>
      dag.write(
        'write',
        dag.sql('keep', { rows: dag.read('read', plain) }, 'SELECT * FROM rows WHERE at >= :start -- Today.', {
          columns,
        }),
        copy,
      ),
    result: (dag) =>
      dag.write(
        'write',
        dag.transform('keep', { rows: dag.read('read', plain), least: dag.task('least', {}, () => 1) }, (t) =>
          t.rows.filter((o) => o.total.gt(t.least)),
        ),
        copy,
      ),
  },
  write: {
    byNumber: (dag) => dag.write('write', dag.read('read', byNumber.named('source')), byNumber),
    byDate: (dag) => dag.write('write', dag.read('read', byDate), byDate.named('copy')),
    byHour: (dag) => dag.write('write', dag.read('read', byHour), byHour.named('copy')),
    replace: (dag) => dag.write('write', dag.read('read', byNumber.named('source')), byNumber, { mode: 'replace' }),
    append: (dag) => dag.write('write', dag.read('read', plain), copy, { ...append, checks: sieves }),
    merge: (dag) => dag.write('write', dag.read('read', plain), copy, { mode: { merge: ['id', 'at'] } }),
    insertOnly: (dag) => dag.write('write', dag.read('read', plain), table('log', { columns, insertOnly: true })),
    published: (dag) =>
      dag.task('use', dag.write('write', dag.read('read', byNumber.named('source')), byNumber), () => null),
    update: (dag) =>
      dag.update('add', dag.read('read', plain), copy, (rows, to) => rows.join(to.rows, ['id'], 'anti'), append),
  },
  task: {
    typeScript: (dag) =>
      dag.task('work', {}, async (_, run) => {
        // A comment, too, is part of the text.
        let text = process.env.TEXT;
        text ??= run.id;
        text &&= text.trim();
        if (!text || (run.attempt && (process.env.A ?? process.env.B))) run.skip(text === run.id ? 'same' : 'other');
        while (await Promise.resolve(Boolean(text))) text = '';
        return fn.lit(text).isNull.name;
      }),
    commonJs: (dag) => dag.task('work', {}, inCommonJs),
    module: (dag) => dag.task('work', {}, inModule),
    capture: (dag) => dag.capture('capture', { url: 'postgres://host/db', table: 'orders' }, folder),
    writeFile: (dag) => dag.writeFile('export', dag.read('read', plain), 'out.csv'),
  },
  extract: {
    cursor: (dag) =>
      dag.write(
        'write',
        dag.extract('fetch', {}, () => [], { columns: plain.columns, cursor: 'at' }),
        plain,
        { mode: 'append' },
      ),
  },
  changes: { plain: (dag) => dag.replicate('copy', { url: 'postgres://host/db', slot: 'own' }, { plain }) },
  'write-postgres': {
    merge: (dag) =>
      dag.writePostgres(
        'serve',
        dag.read('read', plain),
        { url: 'postgres://host/db', table: 'served' },
        { mode: { merge: ['id'] } },
      ),
  },
  branch: { choice: (dag) => dag.branch('choose', {}, ['a', 'b'], (_, run) => (run.attempt ? 'a' : 'b')) },
  'fan-out': {
    items: (dag) =>
      dag.fanOut(
        'each',
        dag.task('list', {}, () => [1]),
        (item) => item || 2,
      ),
  },
  sensor: {
    test: (dag) => dag.waitFor('wait', () => true),
    file: (dag) => dag.waitForFile('wait', 'in.csv'),
    table: (dag) => dag.waitForTable('wait', byDate),
  },
  approval: { asked: (dag) => dag.waitForApproval('ask') },
  pipeline: {
    plain: (dag) =>
      dag.runPipeline(
        'run',
        pipeline('inner', {}, (inner) => inner.waitForApproval('ask')),
      ),
  },
};
