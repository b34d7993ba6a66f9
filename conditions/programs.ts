// A user's file, as TypeScript sees it.
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { PACKAGE_ROOT } from '../package-root';

export interface Analysis {
  readonly file: ts.SourceFile;
  readonly checker: ts.TypeChecker;
}

const BASICS: ts.CompilerOptions = { allowJs: true, noEmit: true, types: [], target: ts.ScriptTarget.ES2023 };

const kept = new Map<string, WeakRef<object>>();

/** What is made serves the other tests in the same graph, and is then left to be collected: a worker lives long. */
function briefly<T extends object | undefined>(key: string, make: () => T): T {
  const found = (kept.get(key)?.deref() as T) ?? make();
  if (found) kept.set(key, new WeakRef(found));
  return found;
}

/** It knows what each name refers to, and no types. That is quick. */
export function alone(path: string, source: string): Analysis {
  return briefly(`alone ${path}`, () => analyse(path, source, { ...BASICS, noLib: true, noResolve: true }));
}

/** With all that it imports. Undefined where the project's types say nothing about what may be undefined. */
export function withImports(path: string, source: string): Analysis | undefined {
  const configFile = ts.findConfigFile(dirname(path), (name) => ts.sys.fileExists(name));
  const host = { ...ts.sys, readDirectory: () => [], onUnRecoverableConfigFileDiagnostic: () => undefined };
  const own = configFile === undefined ? undefined : ts.getParsedCommandLineOfConfigFile(configFile, {}, host)?.options;
  if (own && !(own.strictNullChecks ?? own.strict)) return undefined;

  // As when the code is loaded, `headrace` is this very copy.
  const built = join(PACKAGE_ROOT, 'dist');
  const paths = { ...own?.paths, headrace: [join(built, 'index.d.ts')], 'headrace/*': [join(built, '*/index.d.ts')] };
  const modules = { module: ts.ModuleKind.Preserve, moduleResolution: ts.ModuleResolutionKind.Bundler };
  const types = { lib: ['lib.es2023.d.ts'], strict: true, noUncheckedIndexedAccess: false };
  return briefly(`typed ${path}`, () => analyse(path, source, { ...own, ...BASICS, ...modules, ...types, paths }));
}

function analyse(path: string, source: string, options: ts.CompilerOptions): Analysis {
  const host = ts.createCompilerHost(options, true);
  const getSourceFile: typeof host.getSourceFile = (name, version) => {
    if (name === path) return ts.createSourceFile(name, source, version, true);
    return briefly(name, () => host.getSourceFile(name, version));
  };
  const program = ts.createProgram([path], options, { ...host, getSourceFile });
  const file = program.getSourceFile(path) ?? ts.createSourceFile(path, source, ts.ScriptTarget.Latest, true);
  return { file, checker: program.getTypeChecker() };
}
