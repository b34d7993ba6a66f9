import { type Command, InvalidArgumentError, Option } from 'commander';
import { UsageError } from './usage-error';

export const repeatable = (value: string, earlier: string[] = []) => [...earlier, value];

export const reportFormat = () =>
  new Option('--format <format>', 'markdown is for a pull request')
    .choices(['text', 'markdown', 'json'])
    .default('text');

/** One line for each mistake, and our own exit statuses. */
export function configure(command: Command): Command {
  return command.exitOverride().configureOutput({
    outputError: (text, write) => {
      write(
        `${text
          .trim()
          .replace(/^error: (.)/, (_, first: string) => first.toUpperCase())
          // An unknown flag is repeated with its value.
          .replace(/(:\/\/[^:/]*:).*@/, '$1***@')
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

/** `host:port`, or a port of loopback. */
export function parseListen(text: string): { host: string; port: number } {
  const [, host = '127.0.0.1', port] = /^(?:([\w.-]+|\[[\da-f:]+\]):)?(\d{1,5})$/i.exec(text) ?? [];
  if (Number(port) <= 65535) return { host: host.replace(/[[\]]/g, ''), port: Number(port) };
  throw new UsageError(`--listen takes a port, or host:port, not ${JSON.stringify(text)}.`);
}

export function count(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number from 1.');
}

export function numberIn(flag: string, text: string, least: number, most: number, { whole = true } = {}): number {
  const value = text.trim() === '' ? NaN : Number(text);
  if (value >= least && value <= most && (!whole || Number.isInteger(value))) return value;
  const [from, to] = [least, most].map((end) => end.toLocaleString('en'));
  throw new UsageError(
    `${flag} takes a ${whole ? 'whole ' : ''}number from ${from} to ${to}, not ${JSON.stringify(text)}.`,
  );
}
