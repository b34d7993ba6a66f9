import { runInThisContext } from 'node:vm';
import * as headrace from 'headrace';
import { testPlatform } from 'headrace/testing';
import ts from 'typescript';
import { wideProject } from '../../../bench/wide-project.js';
import { compile } from '../../support/compiler';

const project: Record<string, never> = {};
const { outputText } = ts.transpileModule(wideProject, { compilerOptions: { module: ts.ModuleKind.CommonJS } });
runInThisContext(`(require, exports) => { ${outputText} }`)(() => headrace, project);
const { wide, chain, loop } = project as unknown as { wide; chain; loop };

const at = '2024-01-01T00:00:00Z';
const row = Object.fromEntries(Array.from({ length: 200 }, (_, n) => [`c${n}`, [1, null, 2.5, at][n % 4]]));
const rows = testPlatform().createDataset(wide.columns, [row]);

test('200 columns through 50 operations compile, and keep their types', () => {
  const check = `
    declare const rows: Dataset<RowOf<typeof wide>>;
    const typed: Dataset<{ c5: string; added10: number; joined9: string | null }> = chain(rows);
    // @ts-expect-error
    const wrong: Dataset<{ joined9: string }> = chain(rows);`;
  expect(compile({ 'test/wide.ts': wideProject + check }).errorsIn('test/wide.ts')).toEqual([]);
});

test('they run', async () => {
  await expect(chain(rows)).toHaveRows([{ c199: at, added10: 11, renamed1: 2.5, c5: 'none', joined9: at }]);
});

test('300 withColumns in a loop run, half of them each on the one before', async () => {
  await expect(loop(rows).select('c0', 'extra0', 'extra149')).toHaveRows([{ c0: 151, extra0: 1, extra149: 150 }]);
});

test('so do 300 filters', async () => {
  let kept = testPlatform().createDataset({ n: headrace.int() }, [{ n: 299 }, { n: 300 }]);
  for (let n = 0; n < 300; n++) kept = kept.filter((e) => e.n.ne(n));
  await expect(kept).toHaveRows([{ n: 300 }]);
});
