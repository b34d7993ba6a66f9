import { type Dag, daily, day, hourly, int, pipeline, type Pipeline, pool, table } from 'headrace';
import { z } from 'zod';
import { triggerCycle } from '../../dag/trigger-cycles';
import { stepsDiagram } from '../../dashboard/pictures/steps';
import { asMermaid, asText } from '../../graph/drawing';
import { planRerun } from '../../graph/rerun';
import { readRunInput } from '../../graph/run-input';

const nothing = () => null;
const numbers = table('numbers', { columns: { n: int(), on_day: int() }, partitionedBy: day('on_day') });
const planOf = (of: Pipeline, input = {}) => of.plan(readRunInput(input, { pipeline: of, defaultDatabase: 'db' }));
const edgesOf = (of: Pipeline) =>
  Object.fromEntries(planOf(of).steps.map(({ name, after }) => [name, after.map(({ step }) => step)]));

const grouped = pipeline('grouped', {}, (dag) => {
  const first = dag.task('first', {}, nothing);
  const load = (inner: Dag<object>) => {
    const fetched = inner.group('fetch', () => inner.task('get', {}, () => 1));
    inner.task('store', fetched, (n) => n + 1);
  };
  dag.task('last', {}, nothing, { after: [dag.group('eu', load, { after: [first] })] });
});

test('a group names its steps, comes after what it is told to, and stands for its last steps', () => {
  expect(edgesOf(grouped)).toEqual({
    first: [],
    'eu/fetch/get': ['first'],
    'eu/store': ['eu/fetch/get'],
    last: ['eu/store'],
  });
});

test('a group is drawn as one', async () => {
  const { steps } = planOf(grouped);
  expect(asText(steps).split('\n')).toEqual([
    'first  (task)',
    '└─ eu  (group of 2 steps after first)',
    '   │ eu/fetch  (group of 1 step after first)',
    '   │ │ eu/fetch/get  (task after first)',
    '   │ └─ eu/store  (task after eu/fetch)',
    '   └─ last  (task after eu)',
  ]);
  expect(asMermaid(steps)).toMatch(/subgraph g0\["eu"\]\s+subgraph g1\S+\s+s1\S+\s+end\s+s2\S+\s+end\s+s3/);
  const [overview = ''] = String(await stepsDiagram('grouped', grouped.sampleSteps())).split('<details>');
  expect([...overview.matchAll(/<title>(.*?)</g)].map(([, title]) => title)).toEqual([
    'first: task',
    'eu: group of 2 steps',
    'last: task',
  ]);
});

test('a tear-down waits for all that follows its set-up, and does not hide a failure in its group', () => {
  const tidy = pipeline('tidy', {}, (dag) => {
    const work = dag.group('g', () => {
      const setUp = dag.task('up', {}, nothing);
      const [slow, quick] = [dag.task('slow', setUp, nothing), dag.task('quick', setUp, nothing)];
      dag.task('either', {}, nothing, { after: [slow, quick], when: 'one-success' });
      dag.task('apart', {}, nothing);
      dag.tearDown('down', setUp, nothing);
    });
    dag.task('next', {}, nothing, { after: [work] });
  });
  expect(edgesOf(tidy)).toMatchObject({
    'g/down': ['g/up', 'g/slow', 'g/quick', 'g/either'],
    next: ['g/either', 'g/apart', 'g/down'],
  });
});

const shop = pipeline('shop', { params: z.object({ name: z.string(), limit: z.number().default(1) }) }, (dag) =>
  dag.task('work', {}, nothing),
);

test.each<[string, (dag: Dag<object>) => unknown]>([
  ['has no steps', (dag) => dag.group('g', nothing)],
  ['cannot have "/"', (dag) => dag.group('a/b', nothing)],
  ['are named "g"', (dag) => [dag.task('g', {}, nothing), dag.group('g', nothing)]],
  ['Give it a pool', (dag) => dag.task('t', {}, nothing, { priority: 1 })],
  ['must be a whole number', (dag) => dag.task('t', {}, nothing, { priority: 0.5, pool: pool('p', 1) })],
  ['The queue of step "t"', (dag) => dag.task('t', {}, nothing, { queue: 'a b' })],
  // @ts-expect-error A required parameter is missing.
  ['In step "s": Parameter name (--name) of shop is required', (dag) => dag.runPipeline('s', shop)],
  // @ts-expect-error A parameter has the wrong type.
  ['Parameter limit', (dag) => dag.runPipeline('s', shop, { params: { name: 'a', limit: 'b' } })],
  [
    'Define it before "down"',
    (dag) => {
      const setUp = dag.task('up', {}, nothing);
      dag.tearDown('down', setUp, nothing);
      dag.task('late', setUp, nothing);
    },
  ],
])('a mistake is refused where the pipeline is defined: %s', (message, define) => {
  expect(() => pipeline('wrong', {}, define)).toThrow(message);
});

test("another pipeline gets the run's interval in its own terms, or the step says why it cannot", () => {
  const scheduled = (schedule = daily()) => pipeline('inner', { schedule }, (dag) => dag.task('work', {}, nothing));
  const calling = (inner: Pipeline, schedule = daily(), options = {}) =>
    pipeline('outer', { schedule }, (dag) => dag.runPipeline('call', inner, options));
  const inputOf = (outer: Pipeline, date: string) => planOf(outer, { date }).steps[0]?.child?.input;

  expect(inputOf(calling(scheduled(hourly())), '2024-01-02')).toMatchObject({
    start: '2024-01-02T00:00Z',
    end: '2024-01-02T23:00Z',
  });
  const hour = '2024-01-02T05:00';
  expect(() => inputOf(calling(scheduled(), hourly()), hour)).toThrow('Choose one with the step\'s option "date"');
  expect(inputOf(calling(scheduled(), hourly(), { date: () => 20240101 }), hour)).toMatchObject({ date: 20240101 });
  expect(inputOf(calling(shop, hourly(), { params: { name: 'a' } }), hour)).not.toHaveProperty('start');
  expect(() => planOf(pipeline('undated', {}, (dag) => dag.runPipeline('call', scheduled())))).toThrow(
    'undated needs a date',
  );
});

test('pipelines that would run each other are refused, and one that runs a reader needs Spark', () => {
  const params = z.object({ loop: z.boolean().default(false) });
  const a: Pipeline = pipeline('a', { params }, (dag) =>
    dag.params.loop ? dag.runPipeline('b', b) : dag.task('work', {}, nothing),
  );
  const b = pipeline('b', {}, (dag) => dag.runPipeline('a', a));
  expect(() => planOf(a, { params: { loop: true } })).toThrow('in a cycle: a → b → a');

  const copy = pipeline('copy', {}, (dag) => dag.write('write', dag.read('read', numbers.named('source')), numbers));
  const caller = pipeline('caller', {}, (dag) => dag.runPipeline('copy', copy));
  expect([caller.mayNeedSpark(), caller.needsSpark(planOf(caller, { date: 20240101 }).run)]).toEqual([true, true]);
  expect(pipeline('light', {}, (dag) => dag.runPipeline('s', shop, { params: { name: 'a' } })).mayNeedSpark()).toBe(
    false,
  );

  const options = { schedule: daily('00:00', { start: '2024-01-01' }), triggeredBy: [numbers] };
  const triggered = pipeline('triggered', options, (dag) => dag.runPipeline('copy', copy));
  expect(triggerCycle([triggered, copy])).toEqual(['triggered', 'copy', 'triggered']);
});

describe('a rerun of steps on rows', () => {
  const loading = pipeline('loading', {}, (dag) => {
    const setUp = dag.task('up', {}, nothing);
    const rows = dag.read('read', numbers, { after: [setUp] });
    const replaced = dag.write('replace', rows, numbers.named('a'));
    dag.write('append', rows, numbers.named('b'), { mode: 'append' });
    dag.task('tell', replaced, nothing);
    dag.tearDown('down', setUp, nothing);
  });
  const plan = planOf(loading, { date: 20240101 });
  const reused = (failed: string, marked?: string) => {
    const past = {
      plan,
      finished: plan.steps.filter(({ name }) => name !== failed).map(({ name }) => ({ step: name })),
      ended: [{ name: failed, kind: 'task', status: 'failed' } as const],
      endedWell: [],
      unfinishedChildren: new Map(),
      triggers: [],
      beganMs: 0,
    };
    const mark = marked === undefined ? undefined : { steps: [marked], by: 'Ada', reason: 'why not' };
    return planRerun(plan, past, { mark }).reused?.handoffs.map(({ step }) => step);
  };

  test('does again all that followed a set-up, except an append', () => {
    expect(reused('tell')).toEqual(['append']);
  });

  test('lets no step be marked whose rows another takes', () => {
    expect(() => reused('read', 'read')).toThrow('it has no rows to hand on');
    expect(() => reused('replace', 'replace')).toThrow('it published no rows, and "tell" takes them');
    expect(reused('append', 'append')).toEqual(['append']);
  });
});
