// An application's tables on their way into the lake and back, as the workers of the test on PostgreSQL load them.
import { changesFolder, date, defineConfig, int, netChanges, pipeline, string, table } from 'headrace';

export const accounts = table('accounts', {
  columns: { id: int(), balance: int(), day: date(), note: string().nullable() },
});
export const events = table('events', { columns: { id: int(), what: string() } });
export const staged = accounts.named('staged_accounts');

const retry = { attempts: 200, delay: '500 ms', maxDelay: '2 seconds' } as const;
const { APPLICATION_URL: url = '', STAGING_FOLDER: path = 'staging' } = process.env;

const replicate = pipeline('replicate', { retry }, (dag) => {
  const copies = dag.replicate('copy', { url, slot: 'copy' }, { accounts, events });
  dag.writePostgres('replace', copies.accounts, { url, table: 'served' }, { mode: 'replace' });
  // The application refers to this one, so it is replaced row by row.
  dag.writePostgres('replace by key', copies.accounts, { url, table: 'served_by_key' }, { mode: 'replace' });
});

const capture = pipeline('capture', { retry }, (dag) => {
  const folder = changesFolder(path, accounts);
  const captured = dag.capture('capture', { url, slot: 'staging' }, { accounts: folder });
  const changes = dag.readStaging('read', folder, { after: [captured] });
  dag.update('merge', changes, staged, (rows, target) => netChanges(rows, target.rows, ['id']), {
    mode: { merge: ['id'], deleteWhen: '_is_delete' },
  });
});

export default defineConfig({ pipelines: [replicate, capture] });
