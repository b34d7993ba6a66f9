import { fn, int, noRows, type Pipeline, pipeline, type SparkPlatform, string, table } from 'headrace';
import { testPlatform } from 'headrace/testing';
import { asMermaid, asText } from '../../graph/drawing';
import { readRunInput } from '../../graph/run-input';
import { userActivity } from '../../pipelines/user-activity/pipeline';
import { dryRun } from '../../steps/dry-run';

const words = table('words', { columns: { word: string() } });
const lengths = table('lengths', { columns: { length: int() } });

const runOf = (defined: Pipeline, defaultDatabase = 'db') =>
  readRunInput({ date: 20240101 }, { pipeline: defined, defaultDatabase });

async function problemsOf(defined: Pipeline, platform: SparkPlatform, ...producedElsewhere: string[]) {
  const steps = await dryRun(
    defined,
    runOf(defined, platform.database),
    platform,
    new Set(producedElsewhere.map((name) => platform.qualify(name))),
  );
  return steps.flatMap(({ step, problems }) => problems.map((problem) => `${step.name}: ${problem}`));
}

test('a sound pipeline has no problems, and rehearsing it reads no row and makes no table', async () => {
  const platform = testPlatform({ store: 'iceberg' });
  await platform.sql("CREATE TABLE words AS SELECT 'a' AS word");
  const explosive = pipeline('explosive', {}, (dag) => {
    const measured = dag.transform('measure', dag.read('read', words), (rows) =>
      rows.select((e) => ({ length: fn.call('raise_error', int(), e.word) })),
    );
    dag.write('write', measured, lengths);
  });

  expect(await problemsOf(explosive, platform)).toEqual([]);
  await expect((await platform.sql('SHOW TABLES')).select('tableName')).toHaveRows([{ tableName: 'words' }]);
});

test('one pass finds a wrong input, plan, check and output, each at its own step', async () => {
  const platform = testPlatform({ store: 'iceberg' });
  await platform.sql('CREATE TABLE words (word int)');
  await platform.sql('CREATE TABLE lengths (length int, extra int)');
  const wrong = pipeline('wrong', {}, (dag) => {
    const rows = dag.read('read', words, {
      checks: [noRows('odd', (all) => all.filter(() => fn.sql(int())`wrod`.gt(0)))],
    });
    dag.write(
      'write',
      dag.transform('measure', rows, (all) => all.select((e) => ({ length: fn.call('lenght', int(), e.word) }))),
      lengths,
    );
  });

  expect(await problemsOf(wrong, platform)).toEqual([
    expect.stringMatching(/^read: .*"word" is int, not string/),
    expect.stringMatching(/^read: .*`wrod`/),
    expect.stringMatching(/^measure: .*`lenght`/),
    expect.stringMatching(/^write: .*"extra" is not declared/),
  ]);
});

test('a missing input is a problem unless another pipeline writes it', async () => {
  const problems = await problemsOf(userActivity, testPlatform(), 'user_events', 'purchases');
  expect(problems).toEqual([expect.stringMatching(/^read-sources: Table \w+\.lookup_user does not exist/)]);
});

describe('drawing', () => {
  const odd = pipeline('odd', {}, (dag) =>
    dag.write(
      'end',
      dag.transform('a"] --> <b>', dag.read('read', words), (rows) => rows),
      words.named('out'),
    ),
  );
  const { steps } = odd.plan(runOf(odd));

  test('as text', () => {
    expect(asText(steps).split('\n')).toEqual([
      'read  (read from words)',
      '└─ a"] --> <b>  (transform after read)',
      '   └─ end  (write to out after a"] --> <b>)',
    ]);
  });

  test('as Mermaid, in which names stay labels', () => {
    expect(asMermaid(steps).split('\n')).toEqual([
      'flowchart LR',
      '  s0[("read<br>from words")]',
      '  s1["a#34;#93; --#62; #60;b#62;"]',
      '  s2[("end<br>to out")]',
      '  s0 --> s1',
      '  s1 --> s2',
    ]);
  });
});
