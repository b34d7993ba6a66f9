import { type SparkPlatform, writeDataFrameToTable } from 'headrace';
import { trinoEngine } from '../../../cli/engines/trino';
import { readSettings } from '../../../settings/settings';
import { withTrino } from '../../../stack/engines/trino';
import { cleanEnv } from '../../support/cli';
import { quietly } from '../../support/python';
import { scratchFolder } from '../../support/scratch';

/** Holds that Trino, set up for the platform's catalog, reads what that writes, and lets nobody else in. */
export async function readByTrino(catalogUrl: string, platform: SparkPlatform): Promise<void> {
  const rows = await platform.sql("SELECT 9007199254740993 AS id, TIMESTAMP '2024-02-29 23:59:59.000001' AS seen");
  await writeDataFrameToTable(platform, rows, 'visits', { mode: 'append' });

  const settings = readSettings({ env: { ...cleanEnv(), HEADRACE_CATALOG_URL: catalogUrl }, cwd: scratchFolder() });
  await withTrino(settings, quietly, async (trino) => {
    const as = (user: string) => trinoEngine({ ...trino, user }, platform.database, new AbortController().signal);
    expect(await as(trino.user).rowsOf('SELECT * FROM visits')).toEqual([
      ['9007199254740993', '2024-02-29 23:59:59.000001 UTC'],
    ]);
    await expect(as(trino.user).rowsOf('DELETE FROM visits')).rejects.toThrow('Access Denied');
    await expect(as('someone').rowsOf('SELECT * FROM visits')).rejects.toThrow('Access Denied');
  });
}
