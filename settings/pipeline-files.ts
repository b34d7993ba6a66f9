// The files that a config's globs stand for.
import type { Dirent } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { convertPathToPattern, type FileSystemAdapter, globSync } from 'tinyglobby';
import { CONFIG_FILE } from './settings';

const NEVER = ['**/node_modules/**', '**/__{tests,mocks}__/**'];
const IS_CODE = /\.[cm]?[jt]s$/;
const IS_TEST_OR_TYPES = /\.(test|spec|d)\.[cm]?[jt]s$|\/node_modules\//;

interface Place {
  readonly folder: string;
  readonly home: string;
  /** If given, the globs are matched against these paths, and not against the disk. */
  readonly among?: readonly string[] | undefined;
}

/** Absolute paths, sorted. A glob that starts with `!` takes files away. */
export function matchGlobs(
  globs: readonly string[],
  { folder, home, among }: Place,
): { paths: string[]; unmatched: string[] } {
  const isNegative = (glob: string) => /^!(?!\()/.test(glob);
  const homeInside = /^(\.\.|$)/.test(relative(folder, home)) ? [] : [relative(folder, home)];
  const ignore = [
    ...NEVER,
    ...homeInside.map((path) => `${convertPathToPattern(path)}/**`),
    ...globs.filter(isNegative).map((glob) => glob.slice(1)),
  ];
  const options = { cwd: folder, ignore, ...(among && { fs: fileSystemOf(among) }) };
  const isWanted = (path: string) =>
    IS_CODE.test(path) && !IS_TEST_OR_TYPES.test(`/${path}`) && resolve(folder, path) !== join(folder, CONFIG_FILE);
  const matches = globs
    .filter((glob) => !isNegative(glob))
    .map((glob) => ({ glob, paths: globSync(glob, options).filter(isWanted) }));
  return {
    paths: [...new Set(matches.flatMap(({ paths }) => paths.map((path) => resolve(folder, path))))].sort(),
    unmatched: matches.filter(({ paths }) => paths.length === 0).map(({ glob }) => glob),
  };
}

function fileSystemOf(paths: readonly string[]): FileSystemAdapter {
  const readdirSync = (folder: string) => {
    const start = join(resolve(folder), '/');
    const inside = paths.filter((path) => path.startsWith(start)).map((path) => path.slice(start.length).split('/'));
    const isFile = new Map(inside.map(([name = '', ...rest]) => [name, rest.length === 0]));
    return [...isFile].map(
      ([name, is]) => ({ name, isFile: () => is, isDirectory: () => !is, isSymbolicLink: () => false }) as Dirent,
    );
  };
  return { readdirSync } as unknown as FileSystemAdapter;
}
