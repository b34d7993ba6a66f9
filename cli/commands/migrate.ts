// From the home's SQLite to PostgreSQL.
import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import Sqlite from 'libsql';
import { Records } from '../../records/records';
import type { Settings } from '../../settings/settings';
import { reasonOf } from '../../sparkutils/sources/postgres/client';
import type { Context } from '../context';
import { copyTables } from '../migrate/copy';
import { noteMigrated, type Part, PARTS } from '../migrate/parts';
import { TARGETS } from '../migrate/target';
import { UsageError } from '../usage-error';

type Named = Part & { readonly url: string; readonly host: string };

export async function migrate(context: Context): Promise<void> {
  const { settings, stack, terminal } = context;
  const parts = partsToMigrate(settings);
  await stack.whileDown(async () => {
    const cleanUps: (() => unknown)[] = [];
    try {
      const copies = [];
      for (const part of parts) copies.push(await copyUncommitted(part, context, cleanUps));
      for (const { requireUnchanged } of copies) requireUnchanged();
      for (const { part, target, rows, wasThere } of copies) {
        await target.commit();
        noteMigrated(settings.home, part, part.host);
        const what = `${rows.toLocaleString('en')} ${rows === 1 ? 'row' : 'rows'} ${wasThere ? 'found in' : 'copied to'}`;
        await terminal.print(`${part.file}: ${what} PostgreSQL at ${part.host}, and checked.`);
      }
    } finally {
      await Promise.allSettled(cleanUps.map(async (cleanUp) => await cleanUp()));
    }
  });
  const variables = parts.map(({ variable }) => variable).join(' and ');
  terminal.say(`Keep ${variables} set from now on. The tables' files are where they were.`);
}

function partsToMigrate(settings: Settings): Named[] {
  const named = PARTS.flatMap((part) => {
    const url = settings[part.setting];
    return url?.startsWith('postgres') ? { ...part, url, host: new URL(url).host } : [];
  });
  if (named.length === 0) {
    const variables = PARTS.map(({ variable }) => variable).join(' or ');
    throw new UsageError(`Say where to. Set ${variables}, or both, to postgres://user:password@host/database.`);
  }
  const present = named.filter(({ file }) => existsSync(join(settings.home, file)));
  if (present.length > 0) return present;
  throw new UsageError(
    `There is nothing to copy: ${settings.home} has no ${named.map(({ file }) => file).join(' or ')}.`,
  );
}

/** It is made from a snapshot, which can be brought up to this release while the home's file stays as it is. */
async function copyUncommitted(part: Named, { settings, terminal }: Context, cleanUps: (() => unknown)[]) {
  const scratch = await mkdtemp(join(settings.home, 'migrate-'));
  cleanUps.push(() => rm(scratch, { recursive: true, force: true }));
  const [path, snapshot] = [join(settings.home, part.file), join(scratch, part.file)];
  const source = new Sqlite(path);
  cleanUps.push(() => source.close());
  const target = await TARGETS[part.name](part.url, settings);
  cleanUps.push(() => target.close());

  try {
    source.exec('PRAGMA busy_timeout = 30000');
    const version = () => JSON.stringify(source.prepare('PRAGMA data_version').all());
    const before = version();
    source.prepare('VACUUM INTO ?').run(snapshot);
    if (part.name === 'records') await (await Records.open(snapshot)).close();
    const requireUnchanged = () => {
      if (version() === before) return;
      throw new Error(`${path} was written to meanwhile, so nothing was copied. Stop what uses it, and try again.`);
    };
    return { part, target, requireUnchanged, ...(await copyTables(snapshot, target, terminal.signal)) };
  } catch (cause) {
    terminal.signal.throwIfAborted();
    throw new Error(`${path} cannot be copied to PostgreSQL at ${part.host}: ${reasonOf(cause)} Nothing was copied.`, {
      cause,
    });
  }
}
