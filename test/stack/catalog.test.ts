import { readSettings } from '../../settings/settings';
import { catalogOptions, jarsFor } from '../../stack/catalog';
import { trinoCatalog } from '../../stack/engines/trino-catalog';

const settingsOf = (env: NodeJS.ProcessEnv) => readSettings({ env, cwd: '/project' });

test('extra jars are wanted only by the settings that use them', () => {
  const wanted = (env: NodeJS.ProcessEnv) => [...new Set(jarsFor(settingsOf(env)).map(({ group }) => group))];
  expect([
    wanted({}),
    wanted({ HEADRACE_CATALOG_URL: 'thrift://metastore:9083' }),
    wanted({ HEADRACE_STORE: 'delta' }),
    wanted({ SPARK_WAREHOUSE: 's3://lake/tables' }),
    wanted({ HEADRACE_CATALOG_URL: 'https://catalog.example.com' }),
  ]).toEqual([[], [], ['io.delta'], ['org.apache.iceberg'], ['org.apache.iceberg']]);
});

test("a REST catalog is not told of the home's warehouse, and PostgreSQL's password is not in its address", () => {
  const optionsFor = (url: string) => catalogOptions(settingsOf({ HEADRACE_CATALOG_URL: url }));
  expect(Object.keys(optionsFor('https://catalog.example.com'))).not.toContain('spark.sql.catalog.headrace.warehouse');
  expect(optionsFor('postgres://ada:p%40ss@db/lake')).toMatchObject({
    'spark.sql.catalog.headrace.uri': 'jdbc:postgresql://db:5432/lake',
    'spark.sql.catalog.headrace.jdbc.password': 'p@ss',
  });
});

test.each([
  [
    { HEADRACE_CATALOG_URL: 'mysql://ada:secret@db/lake' },
    /^HEADRACE_CATALOG_URL in the environment must look like [^@]*$/,
  ],
  [
    { HEADRACE_RECORDS_URL: 'secret' },
    /^HEADRACE_RECORDS_URL in the environment must look like postgres:\/\/user:password@host\/database.$/,
  ],
  [{ HEADRACE_STORE: 'delta', HEADRACE_CATALOG_URL: 'postgres://db/lake' }, /Hive Metastore/],
])('%j is refused, and not repeated', (env, message) => {
  expect(() => catalogOptions(settingsOf(env))).toThrow(message);
});

test.each([
  [{ HEADRACE_STORE: 'delta' }, 'the store is Delta'],
  [{ HEADRACE_CATALOG_URL: 'https://catalog.example.com' }, 'REST catalog'],
  [{ SPARK_WAREHOUSE: 's3://lake/tables' }, 'warehouse on disk'],
  [{ SPARK_REMOTE: 'sc://spark.example.com' }, 'outside Spark'],
])('with %j, Trino is refused', (env, why) => {
  expect(() => trinoCatalog(settingsOf(env))).toThrow(why);
});
