import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'libsql';
import type { Progress } from './progress';

/**
 * Runs `work` while no other process holds the lock file.
 *
 * Node has no file locks, but SQLite has. The system drops them when their process dies, so none is ever stale.
 */
export async function withLock<T>(
  lock: { readonly file: string; readonly waitingFor: string },
  progress: Progress,
  work: () => Promise<T>,
): Promise<T> {
  const database = new Database(lock.file);
  try {
    for (let tries = 1; !tryLock(database); tries++) {
      if (tries === 10) progress.say(`Waiting for ${lock.waitingFor}`);
      await sleep(100, undefined, { signal: progress.signal });
    }
    try {
      return await work();
    } finally {
      database.exec('ROLLBACK');
    }
  } finally {
    database.close();
  }
}

function tryLock(database: Database.Database): boolean {
  try {
    database.exec('BEGIN IMMEDIATE');
    return true;
  } catch (error) {
    if ((error as { code?: string }).code === 'SQLITE_BUSY') return false;
    throw error;
  }
}
