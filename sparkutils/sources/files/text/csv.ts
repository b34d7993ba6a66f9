// Separated values. No CSV package tells a quoted empty field from a bare one at speed, or goes on after a broken row.
import { type Layout, lineAt, MAX_COLUMNS } from '../records';

export interface Dialect {
  readonly separator: string;
  readonly quote: boolean;
  readonly trim: boolean;
}

const HINT = 'Double a quote that is part of the text, or if nothing is quoted, use --quote false.';

export function separatedBy(dialect: Dialect): Layout {
  const { separator, quote, trim } = dialect;
  const bare = (field: string) => (trim ? field.trim() : field) || null;
  return {
    next(text, start, final) {
      const line = lineAt(text, start, final);
      if (!line) return undefined;
      if (!quote || !line.content.includes('"')) {
        const fields = line.content.split(separator, MAX_COLUMNS + 1);
        const isBlank = fields.every((field) => field.trim() === '');
        return { end: line.end, ...(!isBlank && { record: { fields: fields.map(bare) } }) };
      }
      const found = withQuotes(text, start, final, dialect, bare);
      // Only its first line is given up, since the next may be good ones that an open quote has swallowed.
      return typeof found === 'string' ? { end: line.end, record: { fields: [line.content], problem: found } } : found;
    },
  };
}

function withQuotes(
  text: string,
  start: number,
  final: boolean,
  { separator, trim }: Dialect,
  bare: (field: string) => string | null,
) {
  const fields: (string | null)[] = [];
  const endsField = (at: number) => at >= text.length || [separator, '\r', '\n'].includes(text.charAt(at));
  const pastSpaces = (at: number) => {
    while (text[at] === ' ' && separator !== ' ') at++;
    return at;
  };

  for (let at = start; ; at++) {
    const opening = trim ? pastSpaces(at) : at;
    if (text[opening] === '"') {
      let closing = text.indexOf('"', opening + 1);
      while (closing >= 0 && text[closing + 1] === '"') closing = text.indexOf('"', closing + 2);
      if (closing < 0) return final ? `it has a quoted field that never ends. ${HINT}` : undefined;
      fields.push(text.slice(opening + 1, closing).replaceAll('""', '"'));
      at = pastSpaces(closing + 1);
      if (!endsField(at)) return `it has a stray quote inside a quoted field. ${HINT}`;
    } else {
      const first = at;
      while (!endsField(at)) at++;
      fields.push(bare(text.slice(first, at)));
    }
    if (text[at] === separator && fields.length <= MAX_COLUMNS) continue;
    const rest = lineAt(text, at, final);
    return rest && { end: rest.end, record: { fields } };
  }
}
