// Where things are when the config does not load. A half-finished edit must not keep anyone from seeing or stopping a run.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import ts from 'typescript';
import { type Location, LOCATIONS, type Locations, rememberedLocations } from './remembered';
import { CONFIG_FILE, variableOf } from './settings';
import { SettingsError } from './settings-error';

/** What the config's text says, and else what it said when it last loaded. Without one that is `needed`, it throws. */
export function locationsDespiteConfig(cwd: string, env: NodeJS.ProcessEnv, needed: readonly Location[]): Locations {
  const { written, isWhole } = readLocations(readFileSync(join(cwd, CONFIG_FILE), 'utf8'), env);
  const remembered = rememberedLocations(cwd, env);
  const locations: Locations = {};
  for (const name of LOCATIONS) {
    const value = name in written || !isWhole ? (written[name] ?? remembered[name]) : undefined;
    const isSet = name in written || (!isWhole && name in remembered);
    if (typeof value === 'string') locations[name] = value;
    else if (isSet && needed.includes(name) && !env[variableOf(name)]) {
      throw new SettingsError(
        `It sets ${name}, and this command cannot tell to what. Correct it, or give that value in ${variableOf(name)}.`,
      );
    }
  }
  return locations;
}

/** `isWhole` says that the text shows every setting that the config has. */
function readLocations(text: string, env: NodeJS.ProcessEnv): { written: Locations; isWhole: boolean } {
  const file = ts.createSourceFile(CONFIG_FILE, text, ts.ScriptTarget.Latest, true);
  const object = objectIn(file.statements.find(ts.isExportAssignment)?.expression);
  const isWhole =
    object?.properties.every(({ name }) => name !== undefined && !ts.isComputedPropertyName(name)) === true &&
    ts.transpileModule(text, { reportDiagnostics: true }).diagnostics?.length === 0;

  const written: Locations = {};
  for (const name of LOCATIONS) {
    const property = object?.properties.findLast((each) => each.name?.getText().replace(/["']/g, '') === name);
    if (property) {
      written[name] = ts.isPropertyAssignment(property) ? evaluate(property.initializer, env) : null;
    } else if (!isWhole && new RegExp(`^(?!\\s*(//|\\*)).*\\b${name}["']?\\s*:`, 'm').test(text)) {
      written[name] = null;
    }
  }
  return { written, isWhole };
}

function objectIn(node: ts.Expression | undefined): ts.ObjectLiteralExpression | undefined {
  if (node === undefined || ts.isObjectLiteralExpression(node)) return node;
  if (ts.isCallExpression(node) && node.expression.getText() === 'defineConfig') return objectIn(node.arguments[0]);
  return ts.isSatisfiesExpression(node) || ts.isAsExpression(node) ? objectIn(node.expression) : undefined;
}

/** An expression that needs nothing but `process.env`; null for any other. */
function evaluate(expression: ts.Expression, env: NodeJS.ProcessEnv): string | null {
  try {
    const { outputText, diagnostics } = ts.transpileModule(`(${expression.getText()})`, { reportDiagnostics: true });
    if (diagnostics?.length) return null;
    // The config may have put a variable there itself, as with dotenv, so one that is missing is not known to be unset.
    const missing: PropertyKey[] = [];
    const get = (_: object, name: string) => env[name] ?? void missing.push(name);
    const value: unknown = runInNewContext(outputText, { process: { env: new Proxy({}, { get }) } }, { timeout: 1000 });
    return typeof value === 'string' && missing.length === 0 ? value : null;
  } catch {
    return null;
  }
}
