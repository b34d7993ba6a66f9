import { readSettings, type Sources } from '../../settings/settings';

const read = (sources: Partial<Sources>) => readSettings({ env: {}, cwd: '/project', ...sources });

test('a flag beats the environment, which beats the config, which beats the default', () => {
  const [flags, env, config] = [{ database: 'flag' }, { HEADRACE_DATABASE: 'env' }, { database: 'config' }];
  expect([{ flags, env, config }, { env, config }, { config }, {}].map((sources) => read(sources).database)).toEqual([
    'flag',
    'env',
    'config',
    'default',
  ]);
});

test('paths are made absolute, and the warehouse follows the home unless it is given', () => {
  expect(read({})).toMatchObject({ home: '/project/.headrace', sparkWarehouse: '/project/.headrace/warehouse' });
  expect(read({ env: { HEADRACE_HOME: '../h', XDG_CACHE_HOME: '/c' } })).toMatchObject({
    sparkWarehouse: '/h/warehouse',
    cache: '/c/headrace',
  });
  expect(read({ env: { SPARK_WAREHOUSE: 's3a://bucket/w' } }).sparkWarehouse).toBe('s3a://bucket/w');
});

test('an empty variable counts as unset', () => {
  expect(read({ env: { SPARK_REMOTE: '', TEMPORAL_ADDRESS: '' } })).toMatchObject({
    sparkRemote: undefined,
    temporalRemote: undefined,
  });
});

test("Temporal's standard variables name an outside server", () => {
  const env = { TEMPORAL_ADDRESS: 'temporal.example.com:7233', TEMPORAL_NAMESPACE: 'data' };
  expect(read({ env }).temporalRemote).toMatchObject({
    connection: { address: 'temporal.example.com:7233' },
    namespace: 'data',
  });
});

test.each<[Partial<Sources>, string | RegExp]>([
  [{ env: { SPARK_MODE: 'dev' } }, 'SPARK_MODE in the environment must be production or local.'],
  [{ config: { sparkCores: 0 } }, 'sparkCores in headrace.config.ts must be a whole number from 1 to 1024.'],
  [{ flags: { database: 'a;b' } }, '--database must be 1 to 128 letters'],
  [{ env: { HEADRACE_SPARK_MEMORY: '4' } }, 'HEADRACE_SPARK_MEMORY in the environment must be 500m or more'],
  [
    { env: { SPARK_REMOTE: 'host/;token=secret' } },
    /^SPARK_REMOTE in the environment must look like sc:\/\/host:15002\.$/,
  ],
  [{ env: { TEMPORAL_ADDRESS: 'http://host' } }, 'TEMPORAL_ADDRESS in the environment must give an address'],
  [{ config: { spark: { a: [] } } }, 'spark in headrace.config.ts must hold only text'],
  [{ config: { datbase: 'x' } }, 'headrace.config.ts has no setting "datbase"'],
])('%j is refused, by name and source', (sources, message) => {
  expect(() => read(sources)).toThrow(message);
});
