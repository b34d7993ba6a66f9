// Which Temporal server wrote a home's history. The database does not say, and an older server opens it unwarned.
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { logFile } from './service';
import { StackError } from './stack-error';

const note = z.object({ version: z.literal(1), server: z.string().regex(/^\d+\.\d+\.\d+$/) });

/** That of CLI 1.9.1, which every release installed before homes had a note. */
const UNNOTED_SERVER = '1.32.0';

const noteIn = (home: string) => join(home, 'temporal.json');

export const historyIn = (home: string) => join(home, 'temporal.db');

const byVersion = (version: string, other: string) => version.localeCompare(other, 'en', { numeric: true });

export const isOlder = (version: string, other: string) => byVersion(version, other) < 0;

/** The newest server that has opened the home's history, if it has one. */
export function serverThatWrote(home: string): string | undefined {
  if (!existsSync(historyIn(home))) return undefined;
  const file = noteIn(home);
  if (!existsSync(file)) return serverInLogs(home) ?? UNNOTED_SERVER;
  try {
    return note.parse(JSON.parse(readFileSync(file, 'utf8'))).server;
  } catch (cause) {
    throw new StackError(
      `${file} is damaged or from a newer Headrace. It says which Temporal may open this home. Restore it from a backup, or upgrade Headrace.`,
      { cause },
    );
  }
}

/** A server's first line names it. The user may have chosen another than the release's own. */
function serverInLogs(home: string): string | undefined {
  const log = logFile(home, 'temporal');
  return [log, `${log}.1`]
    .filter((file) => existsSync(file))
    .flatMap((file) => /\(Server (\d+\.\d+\.\d+)/.exec(readFileSync(file, 'utf8'))?.[1] ?? [])
    .sort(byVersion)
    .at(-1);
}

/** For the holder of the home's lock, before `server` opens the history. */
export function noteServer(home: string, server: string): void {
  const written = serverThatWrote(home);
  // Another command may have run a newer one since this one was chosen.
  if (written !== undefined && isOlder(server, written)) throw new StackError(tooOldFor(home, written));
  const file = noteIn(home);
  if (written === server && existsSync(file)) return;
  writeFileSync(`${file}.new`, `${JSON.stringify({ version: 1, server })}\n`, { flush: true });
  renameSync(`${file}.new`, file);
}

export const tooOldFor = (home: string, written: string) =>
  `Temporal Server ${written} wrote ${historyIn(home)}, and an older one could damage it. Set HEADRACE_TEMPORAL_CLI to a CLI whose \`temporal --version\` shows that server or a later one.`;
