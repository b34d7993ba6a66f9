import { readTableAsDataset, table } from 'headrace';
import { testPlatform } from 'headrace/testing';
import { loadFiles } from '../../../steps/load/load';
import { eventColumns } from '../../../pipelines/user-metrics/columns';
import { locate } from '../../../sparkutils/sources/files/locate';
import { testRecords } from '../../../testing/connections';
import { EVENTS, FORMS } from '../../support/forms';
import { scratchFile } from '../../support/scratch';

const events = table('events', { columns: eventColumns });

test.each(FORMS)('load reads %s', async (...[, content, name = 'data.csv', options]) => {
  const platform = testPlatform();
  const { found: files } = await locate([scratchFile(name, content)]);
  await loadFiles(
    { table: events, files, options },
    { platform, records: await testRecords(platform) },
    new AbortController().signal,
  );
  await expect(readTableAsDataset(platform, events)).toHaveRows(EVENTS);
});
