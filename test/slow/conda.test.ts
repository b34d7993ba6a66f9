import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { canInstallConda, type CondaPin, installConda } from '../../stack/install/conda';
import { quietly } from '../support/python';
import { scratchFile, scratchFolder } from '../support/scratch';

const PLACEHOLDER = '/opt/anaconda1anaconda2anaconda3';
const OTHER_HASH = 'a'.repeat(64);

const pinOf = (sha256: string, platform = 'noarch'): CondaPin => ({
  ...{ title: 'a thing', name: 'thing', version: '1', megabytes: 1 },
  packages: { [platform]: { 'thing=1=0': sha256 } },
});

/** Has micromamba use a mirror with one package, whose file holds the path that it is installed in. Returns its hash. */
function useMirror(listedHash?: string): string {
  const [source, mirror] = [scratchFolder(), scratchFolder()];
  const record = { name: 'thing', version: '1', build: '0', build_number: 0, depends: [], subdir: 'noarch' };
  mkdirSync(join(source, 'info'));
  scratchFile('info/index.json', JSON.stringify(record), source);
  scratchFile('info/files', 'place\n', source);
  scratchFile('info/has_prefix', `${PLACEHOLDER} text place\n`, source);
  scratchFile('place', PLACEHOLDER, source);

  const channel = join(mirror, 'conda-forge/noarch');
  mkdirSync(channel, { recursive: true });
  const archive = join(channel, 'thing-1-0.tar.bz2');
  execFileSync('tar', ['-cjf', archive, '-C', source, 'info', 'place']);
  const sha256 = createHash('sha256').update(readFileSync(archive)).digest('hex');
  const packages = { 'thing-1-0.tar.bz2': { ...record, sha256: listedHash ?? sha256 } };
  scratchFile('repodata.json', JSON.stringify({ packages }), channel);
  jest.replaceProperty(process, 'env', { ...process.env, HOME: mirror, MAMBA_CHANNEL_ALIAS: `file://${mirror}` });
  return sha256;
}

const loseMicromamba = () => jest.replaceProperty(process, 'env', { PATH: scratchFolder() });

afterEach(() => jest.restoreAllMocks());

test("a package comes from the user's mirror, knows its place, and then needs no micromamba", async () => {
  const [pin, cache] = [pinOf(useMirror()), scratchFolder()];
  const folder = await installConda(cache, pin, quietly);
  expect(readFileSync(join(folder, 'place'), 'utf8')).toBe(folder);

  loseMicromamba();
  expect(await installConda(cache, pin, quietly)).toBe(folder);
});

test.each([
  ['lists its true hash', undefined],
  ['lists the pinned hash', OTHER_HASH],
])('a package that is not the pinned one is refused, if the mirror %s', async (_, listedHash) => {
  useMirror(listedHash);
  const cache = scratchFolder();
  await expect(installConda(cache, pinOf(OTHER_HASH), quietly)).rejects.toThrow('could not fetch the pinned build');
  expect(readdirSync(cache)).toEqual(['install.lock']);
});

test('a machine without micromamba, or without a build, is told so', async () => {
  const elsewhere = pinOf(OTHER_HASH, 'aix-ppc64');
  expect(await canInstallConda(elsewhere, quietly)).toBe(false);
  await expect(installConda(scratchFolder(), elsewhere, quietly)).rejects.toThrow('no build of a thing for');

  loseMicromamba();
  expect(await canInstallConda(pinOf(OTHER_HASH), quietly)).toBe(false);
  await expect(installConda(scratchFolder(), pinOf(OTHER_HASH), quietly)).rejects.toThrow('needs micromamba');
});
