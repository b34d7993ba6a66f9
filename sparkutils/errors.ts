/** A mistake in a plan, a value, a file or a table. Trying again cannot help; the message says what would. */
export class DataError extends Error {
  override readonly name: string = 'DataError';
}

/** `a`, `a and b`, `a, b and c`. */
export function inWords(items: readonly string[]): string {
  return items.length < 2 ? items.join('') : `${items.slice(0, -1).join(', ')} and ${items.at(-1)}`;
}

export function quoteAll(names: Iterable<string>): string {
  return inWords([...names].map((name) => JSON.stringify(name)));
}

/** Text as one word of a shell command, for a command that a message suggests. */
export function shellWord(text: string): string {
  if (/^[\w./=-]+$/.test(text)) return text;
  return /^[^"$`\\!]*$/.test(text) ? `"${text}"` : `'${text.replaceAll("'", "'\\''")}'`;
}
