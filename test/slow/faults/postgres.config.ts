// An application's tables on their way into the lake and back.
import { changesFolder, date, int, netChanges, pipeline, type PipelineOptions, string, table } from 'headrace';

const accounts = table('accounts', {
  columns: { id: int(), balance: int(), day: date(), note: string().nullable() },
});
const events = table('events', { columns: { id: int(), what: string() } });

export const postgresPipelines = (url: string, retry: PipelineOptions['retry']) => [
  pipeline('replicate', { retry }, (dag) => {
    const copies = dag.replicate('copy', { url, slot: 'copy' }, { accounts, events });
    dag.writePostgres('replace', copies.accounts, { url, table: 'served' }, { mode: 'replace' });
    // The application refers to this one, so it is replaced row by row.
    dag.writePostgres('replace by key', copies.accounts, { url, table: 'served_by_key' }, { mode: 'replace' });
  }),

  pipeline('capture', { retry }, (dag) => {
    const folder = changesFolder(process.env.STAGING_FOLDER!, accounts);
    const captured = dag.capture('capture', { url, slot: 'staging' }, { accounts: folder });
    const changes = dag.readStaging('read', folder, { after: [captured] });
    dag.update(
      'merge',
      changes,
      accounts.named('staged_accounts'),
      (rows, target) => netChanges(rows, target.rows, ['id']),
      {
        mode: { merge: ['id'], deleteWhen: '_is_delete' },
      },
    );
  }),
];
