// Work that a run has done, or an earlier run, is not done again.
import { readdirSync } from 'node:fs';
import {
  double,
  files,
  int,
  noRows,
  pipeline,
  references,
  string,
  table,
  unique,
  warn,
  writeDatasetToTable,
} from 'headrace';
import { runPipeline, testPlatform } from 'headrace/testing';
import { HEAD_BYTES } from '../../sparkutils/sources/files/bytes';
import { columnRef } from '../../sparkutils/plan/expression';
import { createSearcher, planOfSearches, withWorkInCommon } from '../../sparkutils/quality/search';
import { scratchFile, scratchFolder } from '../support/scratch';
import { countQueries } from '../support/watched-store';
import { once } from '../support/worker';

const players = table('players', { columns: { who: string(), team: int() } });
const teams = table('teams', { columns: { team: int() } });
const player = (who: string, team = 1) => ({ who, team });

describe('a check on a read', () => {
  const reading = (...checks) => pipeline('reading', once, (dag) => dag.read('read', players, { checks }));
  const given = { players: [player('a'), player('b')] };

  test('costs no query while its table stays as it is, and sees the next change', async () => {
    const checked = reading(unique('who'));
    const { platform } = await runPipeline(reading(), { given, store: 'iceberg' });
    const queriesOf = (defined) => countQueries(platform, (counted) => runPipeline(defined, { platform: counted }));
    const [plain, first, second] = [await queriesOf(reading()), await queriesOf(checked), await queriesOf(checked)];
    expect([first, second]).toEqual([plain + 1, plain]);
    expect((await runPipeline(checked, { platform })).result.checks).toMatchObject([{ status: 'passed' }]);

    await expect(runPipeline(reading(unique('team')), { platform })).rejects.toThrow('1 key repeats');
    await platform.sql("INSERT INTO players VALUES ('a', 2)");
    await expect(runPipeline(checked, { platform })).rejects.toThrow('1 key repeats');
  });

  test('sees a change of the table that it refers to, and warns each time', async () => {
    const platform = testPlatform();
    const checked = reading(warn(references(teams, ['team'])));
    const statusWith = async (team: number, options = {}) => {
      await writeDatasetToTable(platform, platform.createDataset(teams.columns, [{ team }]), teams, {
        mode: 'replace',
      });
      return (await runPipeline(checked, { platform, ...options })).result.checks[0]?.status;
    };
    expect([await statusWith(1, { given }), await statusWith(2), await statusWith(2)]).toEqual([
      'passed',
      'warned',
      'warned',
    ]);
  });
});

describe('checks that are built on one join', () => {
  const searches = () => {
    const platform = testPlatform();
    const all = platform.createDataset(players.columns, [player('a'), player('b', 2), player('c', 2), player('d', 3)]);
    const known = platform.createDataset(teams.columns, [{ team: 1 }, { team: 2 }]).hint('broadcast');
    return { platform, all, joined: all.join(known, ['team']) };
  };

  test('share a query and its broadcast, and others keep their own', async () => {
    const { platform, all, joined } = searches();
    const [one, apart, other] = [joined.distinct(), all.distinct(), joined.select('team')].map((rows) => ({
      rows: rows,
      sampled: true,
    }));
    expect(withWorkInCommon([one!, apart!, other!])).toEqual([[apart], [one, other]]);
    const engine = platform.engine.with({ conf: { 'spark.sql.adaptive.enabled': 'false' } });
    expect(await engine.explain(planOfSearches([one!, other!]), 'simple')).toContain('ReusedExchange');
  });

  test('each get their own count and samples', async () => {
    const { platform, all, joined } = searches();
    const checks = [
      warn(noRows('in team 2', () => joined.filter((p) => p.team.eq(2)).select('team'))),
      noRows('in team 3', () => joined.filter((p) => p.team.eq(3))),
      warn(noRows('in team 1', () => joined.filter((p) => p.team.eq(1)).select('who'))),
    ];
    expect((await writeDatasetToTable(platform, all, players, { mode: 'replace', checks })).checks).toMatchObject([
      { offenders: 2, message: '2 rows break it, such as team = 2; team = 2.' },
      { offenders: 0, status: 'passed' },
      { offenders: 1, message: '1 row breaks it, such as who = "a".' },
    ]);
  });
});

test("one query counts a warning's offenders in each interval of a batch, and fetches some", async () => {
  const platform = testPlatform();
  const all = platform.createDataset(players.columns, [player('a'), player('b', 2), player('c', 2)]);
  const search = createSearcher();
  const found = await search({ rows: all, sampled: true, by: columnRef('team') });
  expect([found.count, [1, 2, 3].map(found.countOf), found.some]).toEqual([3, [1, 2, 0], await all.collect()]);
});

test.each([
  ['from its first line', 'id;amount\n1;"1,5"\n', 1],
  ['only far down', `id,amount\n${'1,1.5\n'.repeat(HEAD_BYTES / 4)}2,"1,000.5"\n`, HEAD_BYTES / 4 + 1],
])('a file that is unclean %s is tidied once for all steps, and the copy goes with the run', async (_, text, rows) => {
  const [path, tempFolder] = [scratchFile('amounts.csv', text), scratchFolder()];
  const amounts = table('amounts', { columns: { id: int(), amount: double() } });
  const copiesIn = () => readdirSync(tempFolder, { recursive: true }).filter((name) => String(name).endsWith('.json'));
  const thrice = pipeline('thrice', once, (dag) => {
    const read = dag.read('read', files(path, { columns: amounts.columns }));
    const after = ['one', 'two', 'three'].map((name) => dag.write(name, read, amounts.named(name)));
    dag.task('copies', {}, () => copiesIn().length, { after });
  });
  const { result } = await runPipeline(thrice, { platform: testPlatform({ store: 'iceberg' }).with({ tempFolder }) });

  expect(result.steps.flatMap(({ written }) => written?.rows ?? [])).toEqual([rows, rows, rows]);
  expect(result.steps.at(-1)?.value).toBe(1);
  expect(readdirSync(tempFolder)).toEqual([]);
});
