/** Plain text for a summary in the Temporal Web UI, which takes Markdown, and 200 bytes of it. */
export function asMarkdown(text: string): string {
  let summary = '';
  let bytes = 0;
  // An underscore inside a word is not emphasis, and the timeline would show its backslash.
  for (const [piece] of text
    .replace(/[\\`*[\]<>&#~!|]|(?<![a-z\d])_|_(?![a-z\d])|:(?=\/\/)/gi, '\\$&')
    .matchAll(/\\?./gsu)) {
    bytes += piece < '\x80' ? piece.length : 4;
    if (bytes > 190) return `${summary}…`;
    summary += piece;
  }
  return summary;
}
