import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fn, int, string, writeToFile } from 'headrace';
import { testPlatform } from 'headrace/testing';
import { everyType, extremes } from '../../support/extremes';
import { readFiles } from '../../support/read-files';
import { scratchFile, scratchFolder } from '../../support/scratch';

const columns = { text: string().nullable(), n: int() };
const rows = ['=1+1', '007', 'a "b",\tc\nd', '', null].map((text, n) => ({ text, n: -n || 0 }));
const dataset = (given = rows) => testPlatform().createDataset(columns, given);
const failing = () =>
  dataset().withColumns(() => ({ n: fn.sql(int())`CASE WHEN n < -2 THEN raise_error('half way') ELSE n END` }));

test.each(['a.csv', 'a.tsv', 'a.json', 'a.jsonl', 'é [a]*%20'])(
  '%s is read back, and outlasts a write that fails',
  async (name) => {
    const folder = join(scratchFolder(), 'new ü [x]');
    const path = join(folder, name);
    await writeToFile(dataset([]), path);
    expect((await readFiles(path, columns)).rows).toEqual([]);

    await writeToFile(dataset(), path, { singleFile: true });
    await expect(writeToFile(failing(), path)).rejects.toThrow('half way');
    expect([(await readFiles(path, columns)).rows, readdirSync(folder)]).toEqual([rows, [name]]);
  },
);

test('Parquet keeps every type', async () => {
  const path = join(scratchFolder(), 'out');
  const modern = extremes.filter(({ id }) => id !== 2 && id !== 3);
  await writeToFile(testPlatform().createDataset(everyType, modern), path, { singleFile: true });
  expect([(await readFiles(path, everyType)).rows, readdirSync(path).length]).toEqual([modern, 2]);
});

test('for a spreadsheet, text that it would compute or convert stays text, and numbers stay numbers', async () => {
  const path = join(scratchFolder(), 'a.csv');
  await writeToFile(dataset(rows.slice(0, 2)), path, { forSpreadsheets: true });
  expect(readFileSync(path, 'utf8')).toBe("\uFEFFtext,n\n'=1+1,0\n'007,-1\n");
});

test('a folder that holds anything but a dataset is not replaced', async () => {
  const folder = scratchFolder();
  scratchFile('thesis.txt', 'years of work', folder);
  await expect(writeToFile(dataset(), folder)).rejects.toThrow('thesis.txt is no part of a Parquet dataset');
  await expect(writeToFile(dataset(), join(folder, 'thesis.txt/a.csv'))).rejects.toThrow('cannot be written');
  expect(readdirSync(folder)).toEqual(['thesis.txt']);
});
