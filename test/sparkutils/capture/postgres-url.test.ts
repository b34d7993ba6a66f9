import { postgresUrl } from 'headrace';
import { parsePostgresUrl } from '../../../sparkutils/sources/postgres/url';

test.each([
  'postgres://ann:p%40ss%2F@db.example.com:5433/bank?sslmode=require',
  'postgresql://ann@db.example.com:5433/bank?sslmode=require&password=p%40ss%2F',
  'jdbc:postgresql://db.example.com:5433/bank?user=ann&password=p%40ss%2F&sslmode=require',
])('%s comes apart into a password and an address that can be shown', (text) => {
  expect(parsePostgresUrl(text)).toEqual({
    url: 'postgres://ann@db.example.com:5433/bank?sslmode=require',
    host: 'db.example.com',
    port: 5433,
    database: 'bank',
    options: { sslmode: 'require' },
    user: 'ann',
    password: 'p@ss/',
  });
});

test.each([
  'postgres://ann:12#hunter2@db/bank',
  'postgres://ann:12/hunter2@db/bank',
  'postgres://ann:12?hunter2@db/bank',
  'postgres://ann:%hunter2@db/bank',
  'postgres://ann@db/bank?sslpassword=hunter2',
  'postgres://ann@db/bank?socketFactory=hunter2',
  'mysql://ann:hunter2@db/bank',
  'postgres://ann:hunter2@db/bank',
])('as a parameter, %s is refused and not repeated', (text) => {
  const { error } = postgresUrl().safeParse(text);
  expect(error?.issues[0]?.message).toMatch(/^it (must be like|has a password)/);
  expect(JSON.stringify(error?.issues)).not.toContain('hunter2');
});
