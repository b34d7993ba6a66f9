// Which texts must not reach a log.
import { inspect } from 'node:util';

export type Mask = (text: string) => string;

const SECRET_NAME =
  /secret|token|passw|passphrase|credential|webhook|(^|_)(pass|dsn)$|_pwd$|(api|access|private|_)key(_|$)/i;
const NAMES_A_PLACE = /_(path|file|dir)$/i;

const IN_ADDRESSES = new RegExp(
  [
    // user:password@, where a password may hold a slash unless it looks like a port
    /(?<=:\/\/[^\s:/@]{0,200}:)(?:[^\s/]{1,500}|(?!\d+\/)[^\s@"']{1,500})(?=@)/,
    // token@
    /(?<=:\/\/)[^\s:/@]{20,500}(?=@)/,
    /(?<=[;?&](?:[\w-]{0,40}(?:token|secret|password|signature|api_?key)|sig)=)[^\s;&"']+/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'gi',
);

/** To hide a shorter one would spoil every number and word that happens to hold it. */
const SHORTEST = 6;

const MASKED = '***';

/** The values that are secret by their names, and the passwords in the others. */
export function secretsIn(values: Readonly<Record<string, unknown>>): string[] {
  return Object.entries(values).flatMap(([name, value]) => {
    if (typeof value !== 'string') return [];
    const passwords = (value.match(IN_ADDRESSES) ?? []).flatMap((spelt) => [spelt, decoded(spelt)]);
    return SECRET_NAME.test(name) && !NAMES_A_PLACE.test(name) ? [value, ...passwords] : passwords;
  });
}

/** Logs are masked line by line, so each line of a key is a secret of its own. */
export function maskOf(secrets: readonly string[]): Mask {
  const lines = secrets.flatMap((secret) => secret.split(/[\r\n]+/)).map((line) => line.trim());
  const spellings = lines
    .filter((line) => line.length >= SHORTEST)
    .flatMap((line) => [
      line,
      ...[JSON.stringify(line), inspect(line)].map((quoted) => quoted.slice(1, -1)),
      encodeURIComponent(Buffer.from(line).toString()),
    ]);
  // The longest first, or one that holds another would be left in part.
  const ordered = [...new Set(spellings)].sort((a, b) => b.length - a.length);
  return (text) => {
    const masked = ordered.reduce((rest, secret) => rest.replaceAll(secret, MASKED), text);
    return /:\/\/|=/.test(masked) ? masked.replace(IN_ADDRESSES, MASKED) : masked;
  };
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
