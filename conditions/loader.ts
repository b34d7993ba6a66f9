// Loads a project's code with its conditions guarded, whichever way each file gets into the process.
import Module from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { createJiti } from 'jiti';
import { installGuard } from './guard';
import { instrument } from './instrument';
import { isUsersFile } from './users-files';

interface Compiling {
  _compile: (this: Compiling, code: string, file: string, ...rest: unknown[]) => unknown;
}

const sources = new Map<string, string>();
const hooked = { commonJs: false, modules: false };

/** A file's default export. TypeScript loads with no build step. */
export function importGuarded(path: string, alias: Record<string, string>): Promise<unknown> {
  installGuard(sources);
  hookCommonJs();
  // Only what the compiler makes is cached, since other users of jiti share that cache.
  const compiler = createJiti(path, { alias, sourceMaps: true });
  const transform = ({ filename = '', source, ts, async, jsx }: Parameters<typeof compiler.transform>[0]) => {
    const code = compiler.transform({ filename, source, ts, async, jsx });
    if (!isUsersFile(filename)) return { code };
    sources.set(filename, source);
    for (const [, , name = ''] of code.matchAll(/jitiImport\((["'])(.+?)\1\)/g)) {
      const url = compiler.esmResolve(name, { parentURL: pathToFileURL(filename), try: true });
      if (url && /^file:.*\.m?js$/.test(url) && isUsersFile(fileURLToPath(url))) hookModules();
    }
    return { code: instrument(code, filename) };
  };
  return createJiti(path, { alias, transform, fsCache: false }).import(path, { default: true });
}

/** jiti leaves plain JavaScript to Node. To have it compiled would change its tasks' fingerprints. */
function hookCommonJs(): void {
  if (hooked.commonJs) return;
  hooked.commonJs = true;
  const prototype = Module.prototype as unknown as Compiling;
  const compile = prototype._compile;
  prototype._compile = function (code, file, ...rest) {
    if (!isUsersFile(file) || !/\.[cm]?js$/.test(file)) return compile.call(this, code, file, ...rest);
    sources.set(file, code);
    return compile.call(this, instrument(code, file), file, ...rest);
  };
}

/** It starts a thread, so it is done only for a project that imports JavaScript. Node has it from 20.6. */
function hookModules(): void {
  if (hooked.modules) return;
  hooked.modules = true;
  (Module as Partial<typeof Module>).register?.(pathToFileURL(require.resolve('./module-hooks')));
}
