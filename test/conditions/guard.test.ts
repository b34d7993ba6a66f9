import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { runPipeline } from 'headrace/testing';
import { instrument } from '../../conditions/instrument';
import { withoutInsertions } from '../../conditions/site';
import { placeholderOf } from '../../sparkutils/sources/table/read';
import { cliIn, ROOT, start } from '../support/cli';
import { scratchFolder } from '../support/scratch';
import { pairs, pick } from './project/headrace.config';
import { outcomesOf } from './project/outcomes';
import * as typed from './project/typed';
import * as untyped from './project/untyped.cjs';

const PROJECT = join(__dirname, 'project');

function expectRight(name: string, { mistakes, sound }: ReturnType<typeof outcomesOf>): void {
  const marked = readFileSync(join(PROJECT, name), 'utf8')
    .split('\n')
    .flatMap(
      (line, index) =>
        /\S \/\/ (.*)/
          .exec(line)
          ?.slice(1)
          .map((advice) => [`${name}:${index + 1}: `, advice]) ?? [],
    );
  const told = mistakes.map((message, index) =>
    marked[index]?.every((part) => message?.includes(part)) ? marked[index] : message,
  );
  expect({ told, sound }).toEqual({ told: marked, sound: sound.map(() => null) });
}

test.each([
  ['typed.ts', typed],
  ['untyped.cjs', untyped],
])('under Jest, each mistake in %s is refused by its line, and nothing else', (name, cases) => {
  expectRight(name, outcomesOf(cases, placeholderOf(pairs)));
});

test('so it is as the command loads a project, also in an ES module', async () => {
  const script = `
    const alias = { headrace: require.resolve('./dist') };
    require('./dist/conditions/loader')
      .importGuarded(process.argv[1], alias)
      .then((all) => console.log(JSON.stringify(all(require('./dist/sparkutils/sources/table/read').placeholderOf))));`;
  const ended = await start(process.execPath, ['-e', script, join(PROJECT, 'all-outcomes.ts')], ROOT).ended;
  expect(ended).toMatchObject({ code: 0 });
  for (const name of ['typed.ts', 'untyped.cjs', 'module.mjs']) expectRight(name, JSON.parse(ended.stdout)[name]);
});

test('a run stops with the file, the line and what to write, and the other pipelines are not held up', async () => {
  const message = /headrace\.config\.ts:6: && cannot test a column.* Write a\.and\(b\)/;
  const headrace = cliIn(PROJECT, { HEADRACE_HOME: scratchFolder() });
  const [run, other] = await Promise.all([headrace.attempt('run', 'pick'), headrace.attempt('graph', 'copy')]);
  expect([run, other]).toMatchObject([{ code: 2, stderr: expect.stringMatching(message) }, { code: 0 }]);
  await expect(runPipeline(pick, { given: { pairs: [] } })).rejects.toThrow(message);
});

test.each([
  '(a) => !a',
  '(a, b) => a ||= () => !b',
  'function (a, b) { if(a,b)return!(a)&&b?.c; for (;a;) a = 0; return typeof(a??b) }',
  '(a, b) => { const o = { n: a }; o.n &&= b; switch (o.n) { case 2: return Boolean(o.n === b) } }',
])('%s does what it did, even where there is no hook, and its text can be had back', (code) => {
  const [plain, guarded] = [`(${code})`, instrument(`(${code})`, 'a.js')].map((text) => runInNewContext(text));
  expect([guarded.toString() === code, withoutInsertions(guarded.toString())]).toEqual([false, code]);
  expect([guarded(1, 2), guarded(3, 0)]).toEqual([plain(1, 2), plain(3, 0)]);
});
