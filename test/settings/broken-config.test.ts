import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { locationsDespiteConfig } from '../../settings/broken-config';
import { type Locations, rememberLocations } from '../../settings/remembered';
import { scratchFile, scratchFolder } from '../support/scratch';

function locate(config: string, before: Locations = {}, variables = {}) {
  const [folder, env] = [scratchFolder(), { HEADRACE_CACHE: scratchFolder(), ...variables }];
  rememberLocations(folder, env, before);
  scratchFile('headrace.config.ts', `import { a } from './broken';\nexport default defineConfig(${config});`, folder);
  return locationsDespiteConfig(folder, env, ['home', 'recordsUrl']);
}

const recordsUrl = 'postgres://me:secret@db/records';

test.each([
  ["{ home: 'new', pipelines: [a] }", { home: 'new' }],
  ['{ home: `${process.env.PLACE}/home` }', { home: '/srv/home' }],
  ["{ home: process.env.FROM_DOTENV ?? 'other' }", { home: 'old' }],
  ["{ home: join(a, 'b') }", { home: 'old' }],
  ['{ ...a }', { home: 'old' }],
  ['a', { home: 'old' }],
  ['{ pipelines: [a', { home: 'old' }],
  ['{ pipelines: [a] }', {}],
  [`{ recordsUrl: '${recordsUrl}' }`, { recordsUrl }],
])('the config %s, whose home was "old", has %j', (config, locations) => {
  expect(locate(config, { home: 'old' }, { PLACE: '/srv' })).toEqual(locations);
});

test('a setting that is known only to be set is asked for, not guessed', () => {
  expect(() => locate('{ home: a }')).toThrow('give that value in HEADRACE_HOME');
  expect(() => locate("{ pipelines: [[[ (, home: 'x' }")).toThrow('HEADRACE_HOME');
  expect(() => locate('{ ...a }', { recordsUrl })).toThrow('HEADRACE_RECORDS_URL');
  expect(locate('{ home: a }', {}, { HEADRACE_HOME: 'given' })).toEqual({});
});

test('no password is remembered', () => {
  const cache = scratchFolder();
  rememberLocations(scratchFolder(), { HEADRACE_CACHE: cache }, { home: 'h', recordsUrl });
  const [file] = readdirSync(join(cache, 'projects-v1'));
  expect(JSON.parse(readFileSync(join(cache, 'projects-v1', file!), 'utf8'))).toEqual({ home: 'h', recordsUrl: null });
});
