import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runPipeline } from 'headrace/testing';
import { listeningSessions } from '../../../pipelines/listening-sessions/pipeline';
import { quarantinedPlays, silverPlays } from '../../../pipelines/listening-sessions/tables';
import { scratchFile, scratchFolder } from '../../support/scratch';

const PLAYS = `user_000001\t2009-05-04T10:00:00Z\t\tBowie\t\t"Heroes"
user_000001\t2009-05-04T10:05:00Z\t\tBowie\t\t"Heroes"
user_000001\t2009-05-04T10:10:00Z\t\tEno\t\tBy This River
user_000002\t2009-05-04T10:00:00Z\t\tCan\t\tVitamin C
`;

test('plays become top songs and reports; a poor file is stopped before silver, and a stage can run alone', async () => {
  const out = scratchFolder();
  const saved = (name: string) => readFileSync(join(out, name), 'utf8');
  const { platform, read } = await runPipeline(listeningSessions, {
    params: { input: scratchFile('plays.tsv', PLAYS), out, topSessions: 1 },
  });

  expect(saved('top_songs.tsv')).toBe(
    'rank\ttrack_name\tartist_name\tplay_count\n1\t"Heroes"\tBowie\t2\n2\tBy This River\tEno\t1\n',
  );
  expect(JSON.parse(saved('session-analysis-report.json'))).toMatchObject({
    totalSessions: 2,
    uniqueUsers: 2,
    averageSessionLength: 2,
    qualityScore: 100,
  });

  const input = scratchFile('plays.tsv', `${PLAYS}broken\n`);
  await expect(runPipeline(listeningSessions, { platform, params: { input, out } })).rejects.toThrow(
    'The score is under 99',
  );
  expect(JSON.parse(saved('data-cleaning-report.json'))).toMatchObject({
    qualityScore: 80,
    rejectionReasons: { 'wrong field count': 1 },
  });
  await expect(read(quarantinedPlays)).toHaveRows([{ reason: 'wrong field count', line: 'broken' }]);
  expect(await (await read(silverPlays)).count()).toBe(4);

  await runPipeline(listeningSessions, { platform, params: { out, stage: 'session-analysis', sessionGapMinutes: 1 } });
  expect(JSON.parse(saved('session-analysis-report.json'))).toMatchObject({ totalSessions: 4, qualityScore: 100 });
});
