import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from './cli';

/** What a user's strict project has. With no `outDir`, `headrace` resolves to the built declarations, as theirs does. */
const OPTIONS: ts.CompilerOptions = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  target: ts.ScriptTarget.ES2023,
  lib: ['lib.es2023.d.ts'],
  module: ts.ModuleKind.Node20,
  types: ['node'],
  typeRoots: [join(ROOT, 'node_modules/@types')],
};

/** Compiles files given by their paths from the root, with their text, or with null to read them from disk. */
export function compile(files: Record<string, string | null>, options: ts.CompilerOptions = {}) {
  const texts = new Map(Object.entries(files).map(([name, text]) => [join(ROOT, name), text]));
  const host = ts.createCompilerHost({ ...OPTIONS, ...options });
  host.fileExists = (path) => texts.has(path) || ts.sys.fileExists(path);
  host.readFile = (path) => texts.get(path) ?? ts.sys.readFile(path);
  const program = ts.createProgram([...texts.keys()], { ...OPTIONS, ...options }, host);

  const source = (name: string) => program.getSourceFile(join(ROOT, name))!;
  const errorsIn = (name?: string) => {
    const file = name === undefined ? undefined : source(name);
    const found = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
    return found.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'));
  };
  return { checker: program.getTypeChecker(), source, errorsIn };
}
