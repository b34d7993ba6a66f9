import { daily } from 'headrace';
import { asMarkdown } from '../../graph/markdown';
import { readRunInput } from '../../graph/run-input';

const read = (input: unknown, tick?: string) =>
  readRunInput(input, { pipeline: { name: 'p', schedule: daily('02:00') }, tick, defaultDatabase: 'main' });

test('a day is the same interval however it is given', () => {
  const leapDay = { start: '2024-02-29T00:00:00Z', end: '2024-03-01T00:00:00Z' };
  for (const input of [
    { date: '2024-02-29' },
    { date: '20240229' },
    { date: 20240229 },
    { start: 20240229, end: '2024-02-29' },
  ]) {
    expect(read(input).interval).toEqual(leapDay);
  }
  expect(read(undefined, '2024-03-01T02:00:00.000Z').interval).toEqual(leapDay);
});

test('a range is named by its first and its last day', () => {
  expect(read({ start: 20231231, end: 20240101 }).intervalName).toBe('2023-12-31..2024-01-01');
  expect(read({ date: 20231231 }).intervalName).toBe('2023-12-31');
});

test("the database is the worker's unless the input names one", () => {
  expect([read({}).database, read({ database: 'other' }).database]).toEqual(['main', 'other']);
});

test.each([
  [{ date: '2023-02-29' }, '"2023-02-29" is not a date'],
  [{ date: '2024-0101' }, '"2024-0101" is not a date'],
  [{ date: 2024.5 }, '"2024.5" is not a date'],
  [{ date: true }, '"date" in the input must be a date'],
  [{ start: 20240102, end: 20240101 }, 'The start, 2024-01-02, is after the end, 2024-01-01.'],
  [{ start: 20240102 }, 'needs both a start and an end'],
  [{ date: 20240101, end: 20240102 }, 'but not both'],
  [{ dat: 20240101 }, 'not "dat"'],
  [{ database: 'a.b' }, '"database" in the input must be'],
  ['2024-01-01', 'The input must be an object'],
])('%j is refused', (input, message) => {
  expect(() => read(input)).toThrow(message);
});

test('a summary for the Web UI stays text, and within its 200 bytes', () => {
  expect(asMarkdown('from user_events, [a](http://b) <i>')).toBe('from user_events, \\[a\\](http\\://b) \\<i\\>');
  expect(Buffer.byteLength(asMarkdown('*é😀'.repeat(100)))).toBeLessThanOrEqual(200);
});
