import { randomBytes } from 'node:crypto';
import { createReadStream, createWriteStream, existsSync } from 'node:fs';
import { mkdir, mkdtemp, open, readdir, rename, rm, stat, symlink } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { glob } from 'tinyglobby';
import { DataError } from '../errors';
import { AccessError, CHUNK_BYTES, type Entry, type Place } from './place';

/** This machine's file system. */
export const disk: Place = {
  tickMs: 20,
  keepsEmptyFolders: true,

  async stat(given) {
    const [path, info] = [resolve(given), await stat(given).catch(() => undefined)];
    if (!info?.isFile()) return info && { kind: info.isDirectory() ? 'folder' : 'other', path };
    const { size, mtimeMs, ctimeMs } = info;
    return { kind: 'file', path, size, stamp: `${size} ${mtimeMs}`, modifiedMs: mtimeMs, changedMs: ctimeMs };
  },

  async *list(folder) {
    const names = await readdir(folder).catch((cause: unknown) => {
      if ((cause as NodeJS.ErrnoException).code === 'ENOENT') return [];
      throw worded(cause, `${folder} cannot be read`);
    });
    for (const name of names) yield await entryAt(join(folder, name));
  },

  async *glob(folder, pattern, ignore = []) {
    for (const name of await glob(pattern, { cwd: folder, ignore, expandDirectories: false })) {
      yield [name, await entryAt(join(folder, name))];
    }
  },

  async *read({ path }, { start = 0, end = Infinity } = {}) {
    if (start >= end) return;
    try {
      yield* createReadStream(path, { start, end: end - 1, highWaterMark: CHUNK_BYTES });
    } catch (cause) {
      throw worded(cause, `${path} cannot be read`);
    }
  },

  write: (path, chunks) =>
    withDraft(resolve(path), async (draft) => {
      await pipeline(chunks, createWriteStream(draft, { flush: true }));
      await rename(draft, path);
    }),

  link: (file, path) => writing(path, () => symlink(file.path, path)),

  move: (file, path) =>
    writing(path, async () => {
      const handle = await open(file.path);
      await handle.sync().finally(() => handle.close());
      await rename(file.path, path);
    }),

  newFolder: (prefix) => writing(prefix, () => mkdtemp(resolve(prefix)), dirname(prefix)),

  removeFolder: (path) => rm(path, { recursive: true, force: true }),

  replaceFolder: (path, fill) =>
    withDraft(path, async (draft) => {
      const previous = join(dirname(path), `.${basename(path)}.previous`);
      // A process has died between the two renames below.
      if (existsSync(previous) && !existsSync(path)) await rename(previous, path);
      await mkdir(draft);
      await fill(draft);

      await disk.removeFolder(previous);
      if (existsSync(path)) await rename(path, previous);
      await rename(draft, path);
      await disk.removeFolder(previous);
    }),

  uriOf: (path) => `file:${path}`,
};

/** A link may lead nowhere, and a file may have gone since it was listed. */
const entryAt = async (path: string): Promise<Entry> => (await disk.stat(path)) ?? { kind: 'other', path };

/** Gives `work` a path to draft at. It is on the same disk, so that it can be renamed, and it is removed afterwards. */
function withDraft(path: string, work: (draft: string) => Promise<void>): Promise<void> {
  const draft = join(dirname(path), `.${basename(path).slice(0, 100)}.${randomBytes(4).toString('hex')}.draft`);
  return writing(path, () => work(draft).finally(() => disk.removeFolder(draft).catch(() => undefined)));
}

async function writing<T>(path: string, work: () => Promise<T>, shown = path): Promise<T> {
  try {
    await mkdir(dirname(path), { recursive: true });
    return await work();
  } catch (cause) {
    throw worded(cause, `${shown} cannot be written`);
  }
}

function worded(cause: unknown, problem: string): unknown {
  const { syscall, code, message } = cause as NodeJS.ErrnoException;
  if (syscall === undefined) return cause;
  return new (code === 'ENOENT' ? DataError : AccessError)(`${problem}: ${message.split(',')[0]}.`, { cause });
}
