// Node's hooks for the ES modules that it loads by itself. They run in a thread of their own.
import type { LoadHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { instrument } from './instrument';
import { isUsersFile } from './users-files';

export const load: LoadHook = async (url, context, next) => {
  const loaded = await next(url, context);
  const { format, source } = loaded;
  if (format !== 'module' || !source || !url.startsWith('file:') || !isUsersFile(fileURLToPath(url))) return loaded;
  const code = typeof source === 'string' ? source : new TextDecoder().decode(source);
  return { ...loaded, source: instrument(code, fileURLToPath(url)) };
};
