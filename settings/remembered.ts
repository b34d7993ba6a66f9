// Where a project's config last said that things are, for those who cannot load it or should not have to.
import { createHash, randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { cacheOf } from './settings';

/** The settings that say where a project's runs, records and servers are. */
export const LOCATIONS = [
  'home',
  'cache',
  'database',
  'temporalCli',
  'temporalUi',
  'recordsUrl',
  'sparkRemote',
] as const;

export type Location = (typeof LOCATIONS)[number];

/** Null stands for a setting that is set, to a value that is not known. */
export type Locations = Partial<Record<Location, string | null>>;

const MAY_HOLD_SECRETS: readonly Location[] = ['recordsUrl', 'sparkRemote'];

const stored = z.partialRecord(z.enum(LOCATIONS), z.string().nullable());

/** Not in the home, nor in a cache that the config names: it is by this file that they are found. */
function fileFor(cwd: string, env: NodeJS.ProcessEnv): string {
  return join(cacheOf({ env, cwd }), 'projects-v1', `${createHash('sha256').update(cwd).digest('hex')}.json`);
}

export function locationsIn(config: Readonly<Record<string, unknown>>): Locations {
  return Object.fromEntries(
    LOCATIONS.flatMap((name) => (typeof config[name] === 'string' ? [[name, config[name]]] : [])),
  );
}

export function rememberedLocations(cwd: string, env: NodeJS.ProcessEnv): Locations {
  try {
    return stored.parse(JSON.parse(readFileSync(fileFor(cwd, env), 'utf8')));
  } catch {
    return {};
  }
}

export function rememberLocations(cwd: string, env: NodeJS.ProcessEnv, locations: Locations): void {
  const kept = { ...locations };
  for (const name of MAY_HOLD_SECRETS) if (name in kept) kept[name] = null;
  if (isDeepStrictEqual(kept, rememberedLocations(cwd, env))) return;
  const file = fileFor(cwd, env);
  try {
    if (Object.keys(kept).length === 0) return rmSync(file);
    mkdirSync(dirname(file), { recursive: true });
    const draft = `${file}.${randomUUID()}`;
    writeFileSync(draft, JSON.stringify(kept), { mode: 0o600 });
    renameSync(draft, file);
  } catch {
    // A cache may be read-only, as in an image, and no command needs this to do its own work.
  }
}
