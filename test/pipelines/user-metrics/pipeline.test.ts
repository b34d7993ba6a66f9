import { join } from 'node:path';
import { quarantined } from 'headrace';
import { runPipeline } from 'headrace/testing';
import { userMetrics } from '../../../pipelines/user-metrics/pipeline';
import { scratchFile, scratchFolder } from '../../support/scratch';

const EVENTS = `user_id,event_type,score,amount,ts
u1,click,85,,2024-01-01T10:00:00Z
u1,purchase,,20.5,2024-01-02T10:00:00Z
u2,click,50,,2024-01-01T11:00:00Z
u2,view,99,,2024-01-01T12:00:00Z
`;

test('two files become a ranked dataset, which a run with a bad row leaves whole', async () => {
  const out = join(scratchFolder(), 'out');
  const params = {
    events: scratchFile('events.csv', EVENTS),
    users: scratchFile('users.csv', 'user_id,country\nu1,DE\nu2,DE\n'),
    out,
  };
  const { platform } = await runPipeline(userMetrics, { params: { ...params, useUdf: true } });

  const events = scratchFile('events.csv', `${EVENTS}u3,view,high,,2024-01-01\n`);
  await expect(runPipeline(userMetrics, { params: { ...params, events } })).rejects.toThrow(
    'line 6: "score" is "high"',
  );

  const written = await platform.sql(`SELECT * FROM parquet.\`${out}\``);
  expect((await written.collect()).map(Object.entries)).toEqual(
    [
      { country: 'DE', user_id: 'u1', revenue: 20.5, event_count: 2n, score_bucket: 'high', country_rank: 1 },
      { country: 'DE', user_id: 'u2', revenue: 0, event_count: 1n, score_bucket: 'medium', country_rank: 2 },
    ].map(Object.entries),
  );

  const { result, read } = await runPipeline(userMetrics, { params: { ...params, events, badRows: 'quarantine' } });
  expect(result.checks).toContainEqual(expect.objectContaining({ on: events, status: 'quarantined', offenders: 1 }));
  expect(await (await read(quarantined)).count()).toBe(1);
});
