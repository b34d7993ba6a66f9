import type { Command } from 'commander';
import { UsageError } from './usage-error';

export const repeatable = (value: string, earlier: string[] = []) => [...earlier, value];

/** One line for each mistake, and our own exit statuses. */
export function configure(command: Command): Command {
  return command.exitOverride().configureOutput({
    outputError: (text, write) => {
      write(
        `${text
          .trim()
          .replace(/^error: (.)/, (_, first: string) => first.toUpperCase())
          .replaceAll('\n', ' ')}\n`,
      );
    },
  });
}

/** The values of a repeatable `--flag key=value`. */
export function parsePairs(flag: string, shape: string, given: readonly string[] = []): Record<string, string> {
  const pairs = new Map<string, string>();
  for (const text of given) {
    const [, key, value] = /^\s*([^=]*[^=\s])\s*=(.+)$/s.exec(text) ?? [];
    if (key === undefined || value === undefined) {
      throw new UsageError(`${flag} takes ${shape}, not ${JSON.stringify(text)}.`);
    }
    if (pairs.has(key)) throw new UsageError(`${flag} gives "${key}" twice.`);
    pairs.set(key, value);
  }
  return Object.fromEntries(pairs);
}
