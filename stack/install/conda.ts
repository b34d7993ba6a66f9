import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Progress } from '../progress';
import { StackError } from '../stack-error';
import { cached, type Download, folderOf } from './cache';
import { lastLines, runProgram } from './program';

/** The SHA-256 of each package, under its `name=version=build`. */
type Packages = Readonly<Record<string, string>>;

/** A program from conda-forge. Only the packages that are listed are installed, so its libraries must be among them. */
export interface CondaPin extends Download {
  /** By Node's name for the platform, such as `linux-x64`. Those under `noarch` serve every platform. */
  readonly packages: Readonly<Partial<Record<string, Packages>>>;
}

const PLATFORM = `${process.platform}-${process.arch}`;

const packagesOf = ({ packages }: CondaPin) => packages[PLATFORM] ?? packages.noarch;

// Its installer makes `micromamba` a function of the shell, and names the program in this variable.
const micromamba = () => process.env.MAMBA_EXE ?? 'micromamba';

/** Version 2 is the first that holds a package to the hash in its specification. */
async function hasMicromamba(progress: Progress): Promise<boolean> {
  const { ok, output } = await runProgram(micromamba(), ['--version'], progress);
  return ok && Number.parseInt(output) >= 2;
}

/** Whether this machine has what `installConda` needs. */
export async function canInstallConda(pin: CondaPin, progress: Progress): Promise<boolean> {
  return packagesOf(pin) !== undefined && hasMicromamba(progress);
}

/**
 * The folder with a program's `bin`, `lib` and the like. If it is not in the cache, micromamba fetches it, so that the
 * user's mirror and proxy settings apply.
 */
export async function installConda(cache: string, pin: CondaPin, progress: Progress): Promise<string> {
  const folder = folderOf(cache, pin);
  if (existsSync(folder)) return folder;

  const packages = packagesOf(pin);
  if (!packages) throw new StackError(`Headrace knows of no build of ${pin.title} for ${PLATFORM}.`);
  if (!(await hasMicromamba(progress))) {
    throw new StackError(
      `Headrace needs micromamba 2 or later to download ${pin.title} from conda-forge, and there is none on the PATH. Install it and try again.`,
    );
  }
  return cached(cache, pin, progress, async (scratch) => {
    const prefix = join(scratch, 'prefix');
    const { ok, output } = await runProgram(
      micromamba(),
      [
        ...['create', '--yes', '--no-deps', '--no-pin', '--override-channels', '--channel', 'conda-forge'],
        // Packages have their own place written into them, and that must be where they end up.
        ...['--prefix', prefix, '--relocate-prefix', folder],
        ...Object.entries(packages).map(([name, sha256]) => `conda-forge::${name}[sha256=${sha256}]`),
      ],
      { env: { CONDA_PKGS_DIRS: join(scratch, 'packages') }, signal: progress.signal },
    );
    if (ok) return prefix;
    throw new StackError(
      `micromamba could not fetch the pinned build of ${pin.title}. Check the network and micromamba's settings, then try again. It said:\n${lastLines(output)}`,
    );
  });
}
