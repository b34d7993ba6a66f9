import fc from 'fast-check';
import type { LogLine } from '../../records/logs';
import { AttemptLog } from '../../steps/user-code/logs/attempt-log';
import { maskOf, secretsIn } from '../../steps/user-code/logs/secrets';

async function logged(write: (log: AttemptLog) => void, secrets: string[] = []): Promise<string[]> {
  const saved: LogLine[] = [];
  const log = new AttemptLog((lines) => Promise.resolve(void saved.push(...lines)), maskOf(secrets));
  write(log);
  await log.close();
  return saved.map(({ text, fields }) => (fields === undefined ? text : `${text} ${fields}`));
}

test('lines and their secrets are the same wherever the stream is cut', () => {
  const text = 'key s3cret-value\r\n\n10%\r\x1b[32m100%\x1b[0m\nno end';
  const property = fc.asyncProperty(fc.array(fc.nat(text.length)), async (cuts) => {
    const at = [0, ...cuts.sort((a, b) => a - b)];
    const write = (log: AttemptLog) =>
      at.forEach((from, index) => log.write('stdout', text.slice(from, at[index + 1])));
    expect(await logged(write, ['s3cret-value'])).toEqual(['key ***', '', '10%', '100%', 'no end']);
  });
  return fc.assert(property, { seed: 1 });
});

test('past its limit a log keeps its last lines, and counts the others', async () => {
  const lines = await logged((log) => {
    for (let number = 1; number <= 10_000; number++) log.say('info', String(number).padStart(950));
  });
  expect(lines.slice(4999, 5003).map((line) => line.trim())).toEqual([
    '5000',
    expect.stringContaining('reached its limit of 5 MB'),
    '4900 lines are left out here.',
    '9901',
  ]);
  expect(lines).toHaveLength(5102);
});

test('a long line is cut after it is masked', async () => {
  const lines = await logged(
    (log) => log.write('stdout', `${'x'.repeat(15_995)}s3cret-value and more`),
    ['s3cret-value'],
  );
  expect(lines).toEqual([`${'x'.repeat(15_995)}*** a…`]);
});

test("secrets are known by their variables' names and their place in addresses", async () => {
  const secrets = secretsIn({
    STRIPE_API_KEY: 'sk_live_1234',
    PGPASSWORD: 'pa"ss word',
    SIGNING_KEY: 'first-line\nsecond-line',
    DATABASE_URL: 'postgres://me:p%40ssw0rd@db/shop',
    SSH_KEY_PATH: '/keys/mine',
    PWD: '/home/project',
    USE_TOKEN: 'true',
  });
  const lines = await logged((log) => {
    log.say('info', 'sk_live_1234 second-line p@ssw0rd pa%22ss%20word', JSON.stringify({ as: 'pa"ss word' }));
    log.say('info', 'https://you:other@host/?a=1&token=abc sc://host/;token=abc;x=y');
    log.say('info', 'https://h/?access_token=a&sig=b postgres://u:ab/cd@db https://ghp_01234567890123456789@h');
    log.say('info', '/keys/mine /home/project true https://host:80/a');
  }, secrets);
  expect(lines).toEqual([
    '*** *** *** *** {"as":"***"}',
    'https://you:***@host/?a=1&token=*** sc://host/;token=***;x=y',
    'https://h/?access_token=***&sig=*** postgres://u:***@db https://***@h',
    '/keys/mine /home/project true https://host:80/a',
  ]);
});
