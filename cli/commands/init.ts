import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, join, relative, resolve } from 'node:path';
import { PACKAGE_ROOT } from '../../package-root';
import { shellWord } from '../../sparkutils/errors';
import type { Terminal } from '../terminal';
import { UsageError } from '../usage-error';

type Versions = Partial<Record<string, string>>;

interface Manifest {
  readonly scripts?: Versions;
  readonly dependencies?: Versions;
  readonly devDependencies?: Versions;
  readonly jest?: object;
}

const TEMPLATE = join(PACKAGE_ROOT, 'template');
const LINT_CONFIG = 'eslint.config.mjs';

export async function init(terminal: Terminal, given: string, { install = true }): Promise<void> {
  const folder = resolve(given);
  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false) {
    throw new UsageError(`${given} is not a folder.`);
  }
  const names = readdirSync(TEMPLATE, { recursive: true, encoding: 'utf8' }).filter((name) =>
    statSync(join(TEMPLATE, name)).isFile(),
  );
  const present = existsSync(folder) ? readdirSync(folder) : [];
  const hasLint = present.some((name) => /^(eslint\.config\.|\.eslintrc)/.test(name));
  const taken = names.filter((name) => (name === LINT_CONFIG ? hasLint : existsSync(join(folder, name))));
  const clash = taken.find((name) => name !== 'tsconfig.json' && name !== LINT_CONFIG);
  if (clash) throw new UsageError(`${join(given, clash)} is there already, so nothing was written.`);
  const found = manifestIn(folder);
  const hasJest = present.some((name) => name.startsWith('jest.config.'));

  mkdirSync(folder, { recursive: true });
  const fresh = names.filter((name) => !taken.includes(name));
  for (const name of fresh) cpSync(join(TEMPLATE, name), join(folder, name));
  const manifest = completed(found, folder, { hasJest, hasLint });
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
  keepOutOfGit(join(folder, '.gitignore'), ['node_modules/', '.env']);
  terminal.say(`Wrote ${[...fresh, 'package.json'].join(', ')}`);
  if (hasJest || found?.jest) terminal.say("The project has its own Jest config. Give that preset: 'headrace'.");
  if (hasLint) {
    terminal.say(
      'The project has its own ESLint config. For the editor to show && on a column, turn on @typescript-eslint/no-unnecessary-condition.',
    );
  }

  if (install) {
    terminal.say('Running npm install');
    const npm = spawn('npm', ['install', '--no-audit', '--no-fund'], { cwd: folder, stdio: ['ignore', 2, 2] });
    if ((await once(npm, 'exit'))[0] !== 0) throw new Error('The files are written, but npm install has failed.');
  }
  const next = [
    ...(folder === process.cwd() ? [] : [`cd ${shellWord(given)}`]),
    ...(install ? [] : ['npm install']),
    'npx headrace load orders data/orders.csv',
    'npx headrace run daily-revenue --start 2024-01-01 --end 2024-01-03',
    'npx headrace sql "SELECT * FROM revenue ORDER BY order_day, shop"',
    'npx jest',
  ];
  await terminal.print(`Try next:\n${next.map((command) => `  ${command}`).join('\n')}`);
}

function keepOutOfGit(file: string, names: readonly string[]): void {
  const text = existsSync(file) ? readFileSync(file, 'utf8') : '';
  const bare = (line: string) => line.trim().replace(/^\/|\/$/g, '');
  const lacking = names.filter((name) => !text.split('\n').map(bare).includes(bare(name)));
  if (lacking.length > 0) writeFileSync(file, `${text.replace(/[^\n]$/, '$&\n')}${lacking.join('\n')}\n`);
}

function manifestIn(folder: string): Manifest | undefined {
  const file = join(folder, 'package.json');
  if (!existsSync(file)) return undefined;
  try {
    const parsed: unknown = JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, ''));
    if (typeof parsed === 'object' && parsed !== null && !Array.isArray(parsed)) return parsed;
  } catch {
    // Said below.
  }
  throw new UsageError(`${file} is not a JSON object, so nothing was written.`);
}

/** With what the template needs. Whatever it has stays as it is, apart from the failing test script of `npm init`. */
function completed(
  found: Manifest | undefined,
  folder: string,
  { hasJest, hasLint }: Record<'hasJest' | 'hasLint', boolean>,
): object {
  const own = manifestIn(PACKAGE_ROOT);
  const versions: Versions = {
    ...own?.dependencies,
    ...own?.devDependencies,
    headrace: `file:${relative(folder, PACKAGE_ROOT)}`,
  };
  const has = { ...found?.dependencies, ...found?.devDependencies };
  const lacking = (...names: string[]) =>
    Object.fromEntries(names.filter((name) => !has[name]).map((name) => [name, versions[name]]));
  const test = found?.scripts?.test;
  return {
    ...(found ?? {
      name: basename(folder)
        .toLowerCase()
        .replace(/[^a-z\d]+/g, '-'),
      private: true,
    }),
    scripts: {
      ...(!hasLint && { lint: 'eslint .' }),
      ...found?.scripts,
      test: test === undefined || test.includes('no test specified') ? 'jest' : test,
    },
    dependencies: { ...found?.dependencies, ...lacking('headrace', 'zod') },
    devDependencies: {
      ...found?.devDependencies,
      ...lacking('@types/jest', '@types/node', 'jest', 'typescript'),
      ...(!hasLint && lacking('eslint', 'typescript-eslint')),
    },
    ...(!hasJest && { jest: found?.jest ?? { preset: 'headrace' } }),
  };
}
