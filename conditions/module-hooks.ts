// Node's hooks for the ES modules that it loads by itself. They run in a thread of their own.
import type { InitializeHook, LoadHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { MessagePort } from 'node:worker_threads';
import { instrument } from './instrument';
import type { Sources } from './sources';
import { isUsersFile } from './users-files';

export interface HooksData {
  /** Texts to load in place of what is on disk. */
  readonly given: Sources;
  /** It is sent the path and the text of each file. */
  readonly loaded: MessagePort;
}

let data: HooksData | undefined;

export const initialize: InitializeHook<HooksData> = (handed) => {
  data = handed;
};

export const load: LoadHook = async (url, context, next) => {
  const loaded = await next(url, context);
  const { format, source } = loaded;
  if (format !== 'module' || !source || !url.startsWith('file:') || !isUsersFile(fileURLToPath(url))) return loaded;
  const file = fileURLToPath(url);
  const code = data?.given.get(file) ?? (typeof source === 'string' ? source : new TextDecoder().decode(source));
  data?.loaded.postMessage([file, code]);
  return { ...loaded, source: instrument(code, file) };
};
