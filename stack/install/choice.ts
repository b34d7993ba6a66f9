// Of the places that a program may come from, which one is taken.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Progress } from '../progress';
import { StackError } from '../stack-error';
import { folderOf } from './cache';
import { canInstallConda, type CondaPin, installConda } from './conda';

/** One build of a program. */
export interface Build {
  readonly title: string;
  /** Where it comes from, as `doctor` says it. */
  readonly origin: string;
  readonly path: string;
  /** Of one that Headrace downloads. */
  readonly download?: {
    readonly isPossible?: () => Promise<boolean>;
    readonly run: () => Promise<unknown>;
  };
}

export const isInstalled = ({ path, download }: Build) => !download || existsSync(path);

/** So a machine that has any of them needs no network. */
export const installedFirst = <T extends Build>(builds: readonly T[]): T[] =>
  builds.toSorted((a, b) => Number(isInstalled(b)) - Number(isInstalled(a)));

export function condaBuild(cache: string, pin: CondaPin, path: string, progress: Progress): Build {
  return {
    title: pin.title,
    origin: 'conda-forge',
    path: join(folderOf(cache, pin), path),
    download: { isPossible: () => canInstallConda(pin, progress), run: () => installConda(cache, pin, progress) },
  };
}

/** The first that is installed, or can be. A mirror may carry one registry and not another. */
export async function installFirst<T extends Build>(builds: readonly T[], progress: Progress): Promise<T> {
  let failure: StackError | undefined;
  for (const build of builds) {
    if (isInstalled(build)) return build;
    if ((await build.download?.isPossible?.()) === false) continue;
    if (failure) progress.say(`${failure.message}\nTrying ${build.origin} instead.`);
    try {
      await build.download?.run();
      return build;
    } catch (error) {
      if (!(error instanceof StackError)) throw error;
      failure = error;
    }
  }
  throw failure ?? new StackError(`There is no build of ${builds[0]?.title} for this machine.`);
}
