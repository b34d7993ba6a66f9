import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readSettings } from '../../settings/settings';
import { cached } from '../../stack/install/cache';
import { installSpark } from '../../stack/install/install';
import { fetchJar, proxyOptions } from '../../stack/install/ivy';
import { cleanEnv, cliIn, ROOT } from '../support/cli';
import { scratchFile, scratchFolder } from '../support/scratch';

const quiet = { say: () => undefined, update: () => undefined };
const thing = { title: 'A thing', name: 'thing', version: '1', megabytes: 1 };

async function fetchThing(scratch: string) {
  mkdirSync(join(scratch, 'thing'));
  await sleep(50);
  writeFileSync(join(scratch, 'thing/file'), 'whole');
  return join(scratch, 'thing');
}

test('installs that run side by side fetch once', async () => {
  const cache = scratchFolder();
  const fetch = jest.fn(fetchThing);
  const folders = await Promise.all([1, 2, 3].map(() => cached(cache, thing, quiet, fetch)));
  expect(fetch).toHaveBeenCalledTimes(1);
  expect(folders.map((folder) => readdirSync(folder))).toEqual([['file'], ['file'], ['file']]);
});

test('an install that fails leaves nothing, and the next one works', async () => {
  const cache = scratchFolder();
  const failing = (scratch: string) => fetchThing(scratch).then(() => Promise.reject(new Error('cut off')));
  await expect(cached(cache, thing, quiet, failing)).rejects.toThrow('cut off');
  expect(readdirSync(cache)).toEqual(['install.lock']);
  expect(existsSync(join(await cached(cache, thing, quiet, fetchThing), 'file'))).toBe(true);
});

test("a jar from the user's mirror is refused if it is not the pinned one", async () => {
  const mirror = scratchFolder();
  scratchFile('thing-1.jar', 'tampered', mirror);
  const resolver = `<filesystem name="m"><artifact pattern="${mirror}/[artifact]-[revision].[ext]"/></filesystem>`;
  const settingsFile = scratchFile(
    'ivy.xml',
    `<ivysettings><settings defaultResolver="m"/><resolvers>${resolver}</resolvers></ivysettings>`,
  );
  const { java, classPath } = await installSpark(readSettings({ env: cleanEnv(), cwd: ROOT }), quiet);

  const ivy = { java, sparkJars: dirname(classPath[0]!), settingsFile };
  await expect(
    fetchJar(ivy, { ...thing, group: 'g', sha256: '0'.repeat(64) }, scratchFolder(), undefined),
  ).rejects.toThrow('not the pinned');
});

test('the usual proxy variables reach Java', () => {
  expect(proxyOptions({ HTTPS_PROXY: 'http://proxy.example.com:3128', NO_PROXY: 'localhost, .example.com' })).toEqual([
    '-Dhttps.proxyHost=proxy.example.com',
    '-Dhttps.proxyPort=3128',
    '-Dhttp.nonProxyHosts=localhost|*.example.com',
  ]);
});

test('a machine without Python is told so', async () => {
  const { code, stderr } = await cliIn(scratchFolder(), {
    PATH: scratchFolder(),
    HEADRACE_CACHE: scratchFolder(),
  }).attempt('sql', 'SELECT 1');
  expect(code).toBe(1);
  expect(stderr).toMatch(/Headrace needs Python 3 with pip[^\n]*\n$/);
});
