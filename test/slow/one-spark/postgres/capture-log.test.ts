import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { changesFolder, type Dag, int, netChanges, string, table } from 'headrace';
import { scratchFolder } from '../../../support/scratch';
import { large, newApplication, withRuns } from './application';

const orders = table('orders', { columns: { id: int(), total: int(), note: string().nullable() } });
const history = table('history', {
  columns: { number: int(), type: string(), id: int().nullable(), total: int().nullable(), note: string().nullable() },
});

/** It keeps a copy, and every change as well. */
function capturing(url: string, slot: string, path: string) {
  return (dag: Dag<object>) => {
    const folder = changesFolder(path, orders);
    const changes = dag.readStaging('read', folder, {
      after: [dag.capture('capture', { url, slot }, { orders: folder })],
    });
    dag.update('merge', changes, orders, (rows, target) => netChanges(rows, target.rows, ['id']), {
      mode: { merge: ['id'], deleteWhen: '_is_delete' },
    });
    const listed = dag.sql(
      'list',
      { changes },
      'SELECT int(row_number() OVER (ORDER BY _change_number)) AS number, _change_type AS type, id, total, left(note, 4) AS note FROM changes',
    );
    dag.write('keep', listed, history, { mode: { merge: ['number'] } });
  };
}

const spelt = (rows: object[]) => rows.map((row) => Object.values(row).slice(1).join(' ').trim());

test('changes are staged whole and in commit order, and a merge applies them', async () => {
  const { url, slot, sql, connect } =
    await newApplication(`CREATE TABLE orders (id int PRIMARY KEY, total int, note text);
    INSERT INTO orders VALUES (1, 10, 'long' || ${large("'a'")}), (2, 20, NULL)`);
  const path = scratchFolder();
  const early = await connect();
  await withRuns(capturing(url, slot, path), async (run, rowsOf) => {
    const isEqual = async () => expect(await rowsOf('orders')).toEqual(await sql('SELECT * FROM orders ORDER BY id'));
    await run();
    expect(spelt(await rowsOf('history'))).toEqual(['truncate', 'insert 1 10 long', 'insert 2 20']);

    await early.query('BEGIN; INSERT INTO orders VALUES (3, 30)');
    // The first of these versions has a large value that is no longer anywhere, so it is left out.
    await sql(`UPDATE orders SET total = 11 WHERE id = 1; UPDATE orders SET note = 'next' || note WHERE id = 1;
      UPDATE orders SET total = 12 WHERE id = 1; UPDATE orders SET id = 4 WHERE id = 2`);
    await early.query('COMMIT');
    await run();
    expect(spelt(await rowsOf('history'))).toEqual([
      'update 1 11 next',
      'update 1 12 next',
      'delete 2',
      'insert 4 20',
      'insert 3 30',
    ]);
    await isEqual();

    const bookmark = readFileSync(join(path, '_capture.json'));
    await sql('TRUNCATE orders; INSERT INTO orders VALUES (4, 41), (5, NULL)');
    const { checks } = await run();
    expect(checks).toContainEqual(
      expect.objectContaining({ status: 'quarantined', message: expect.stringContaining('it has no "total"') }),
    );
    await sql('DELETE FROM orders WHERE id = 5');
    await isEqual();

    // As when the folder is restored from a backup.
    writeFileSync(join(path, '_capture.json'), bookmark);
    await sql('DELETE FROM orders; INSERT INTO orders VALUES (6, 60)');
    expect((await run()).said).toContain('has changes that the slot no longer keeps');
    await isEqual();
  }).finally(() => early.end());
});
