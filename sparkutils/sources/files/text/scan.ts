// Plans that give a file's own columns.
import { distinctNames } from '../../../convert/names';
import { int, matches, refusing, text } from '../../../convert/sql';
import { type Field, showType, STRING } from '../../../plan/data-type';
import { allOf, anyOf, call, columnRef, type Expression, type Named, TRUE } from '../../../plan/expression';
import type { Plan } from '../../../plan/plan';
import { MAX_ROW_CHARACTERS } from '../records';
import { COPY, type Typed } from './clean-copy';
import type { Dialect } from './csv';
import { FOOTER_LINE } from './footer';
import type { TextFile } from './reading';

export interface Scan {
  readonly plan: Plan;
  readonly columns: readonly Pick<Field, 'name' | 'type'>[];
  /** What is done about a row that does not fit. One of a `clean` file is not reported, but has the file read in full. */
  readonly kind: 'clean' | 'copy' | 'typed';
}

/** A file that seemed clean has turned out not to be. */
export const NEEDS_FULL_READ = 'A file is not written as its first lines are.';

/** The column of a copy's scan that has the whole of each row of the copy. */
export const COPIED = '_headrace_row';

export const copied = (name: string): Expression => ({ kind: 'field', input: columnRef(COPIED), name });

const LINE = columnRef('value');
const PARTS = columnRef('parts');

export function scanCopy(uri: string, header: readonly string[]): Scan {
  const source: Plan = { kind: 'files', format: 'json', paths: [uri], schema: COPY, options: { mode: 'FAILFAST' } };
  const whole = call('struct', ...COPY.split(', ').map((column) => columnRef(column.split(' ')[0] ?? '')));
  return textColumns('copy', source, header, (place) => call('get', columnRef('fields'), int(place)), [
    { name: COPIED, value: whole },
  ]);
}

/** Spark reads it line by line, so it can split the file, and each line is held to what the sample has shown. */
export function scanClean(
  uri: string,
  { format, header, dialect, hasUnseenEnd }: TextFile,
  typed: readonly Typed[],
  hasHeader: boolean,
): Scan {
  const lines = linesOf(uri, format === 'csv' && hasHeader);
  const blank = format === 'text' ? '^ *+\\z' : `^[\\s${dialect ? literal(dialect.separator) : ''}]*+\\z`;
  // For a regular expression Spark must first decode the whole line, and its first byte is nearly always enough.
  const mayBeBlank = [
    call('<', LINE, text('!')),
    ...(dialect ? [call('startswith', LINE, text(dialect.separator))] : []),
  ];
  const isBlank = allOf([anyOf(mayBeBlank), call('rlike', LINE, text(blank))]);
  const filled: Plan = { kind: 'filter', input: lines.plan, condition: call('not', isBlank) };
  const { parts, fits, field } = dialect
    ? separated(dialect, header)
    : format === 'json'
      ? keyed(header, typed)
      : WHOLE;

  const short = call('<=', call('octet_length', LINE), int(MAX_ROW_CHARACTERS));
  const sound = allOf([lines.valid, short, fits, ...(hasUnseenEnd ? [call('not', matches(LINE, FOOTER_LINE))] : [])]);
  const split: Plan = {
    kind: 'project',
    input: filled,
    columns: [
      { name: 'value', value: LINE },
      { name: 'parts', value: parts },
    ],
  };
  return textColumns(
    'clean',
    refusing(split, text(NEEDS_FULL_READ), call('not', call('<=>', sound, TRUE))),
    header,
    field,
  );
}

interface Splitting {
  readonly parts: Expression;
  readonly fits: Expression;
  readonly field: (place: number) => Expression;
}

const WHOLE: Splitting = { parts: int(0), fits: call('isnotnull', LINE), field: () => LINE };

function separated({ separator, quote }: Dialect, header: readonly string[]): Splitting {
  const between = literal(separator);
  const field = `(?:"[^"]*+(?:""[^"]*+)*+"|(?!")[^${between}]*+)`;
  const plain = call('split', LINE, text(',;\t'.includes(separator) ? separator : between));
  const quoted = call(
    'when',
    call('rlike', LINE, text(`^${field}(?:${between}${field})*+\\z`)),
    call('regexp_extract_all', call('concat', text(separator), LINE), text(`${between}(${field})`), int(1)),
  );
  const hasWidth = call('=', call('size', PARTS), int(header.length));
  const [, second] = header;
  const mayBeHeader = second && call('in', call('get', PARTS, int(1)), text(second), text(`"${second}"`));
  return {
    parts: quote ? call('when', call('contains', LINE, text('"')), quoted, plain) : plain,
    fits: mayBeHeader ? call('and', hasWidth, call('not', mayBeHeader)) : hasWidth,
    field(place) {
      const part = call('get', PARTS, int(place));
      const bare = call('when', call('>', call('octet_length', part), int(0)), part);
      const inner = call('substring', part, int(2), call('-', call('length', part), int(2)));
      return quote
        ? call('when', call('startswith', part, text('"')), call('replace', inner, text('""'), text('"')), bare)
        : bare;
    },
  };
}

function keyed(header: readonly string[], typed: readonly Typed[]): Splitting {
  const strangers = call('array_except', call('map_keys', PARTS), call('array', ...header.map(text)));
  // Spark reads a line's first object, and ignores the rest.
  const one = call('=', call('json_array_length', call('concat', text('['), LINE, text(']'))), int(1));
  // It also spells each fraction anew, as a double: 1.50 becomes 1.5, 1e400 infinity, and long ones lose digits.
  const fractions = typed.flatMap(({ place, type }) => {
    const key = Array.from(JSON.stringify(header[place]), literal).join('');
    if (type?.kind === 'string') return String.raw`${key}\s*:\s*-?\d+[.eE]`;
    const declared = type ? showType(type) : 'decimal';
    return [
      ...(declared.includes('decimal') ? [String.raw`[:,\[]\s*-?(?=[\d.]{17})\d+\.`] : []),
      ...(/decimal|double|float/.test(declared) ? [String.raw`[eE][+-]?\d{3}\d*+\s*[,}\]]`] : []),
    ];
  });
  const exact = fractions.length > 0 ? [call('not', call('rlike', LINE, text([...new Set(fractions)].join('|'))))] : [];
  return {
    parts: call('from_json', LINE, text('map<string,string>')),
    fits: allOf([call('=', call('size', strangers), int(0)), one, ...exact]),
    field: (place) => call('try_element_at', PARTS, text(header[place] ?? '')),
  };
}

/** Only the CSV reader can skip a header. It replaces bytes that are not UTF-8, where the text reader keeps them. */
function linesOf(uri: string, skipFirst: boolean): { plan: Plan; valid: Expression } {
  if (!skipFirst) {
    return { plan: { kind: 'files', format: 'text', paths: [uri], options: {} }, valid: call('is_valid_utf8', LINE) };
  }
  const options = { header: 'true', sep: '\u0001', quote: '', escape: '', mode: 'FAILFAST', columnPruning: 'false' };
  return {
    plan: { kind: 'files', format: 'csv', paths: [uri], schema: 'value string', options },
    valid: call('not', call('contains', LINE, text('\uFFFD'))),
  };
}

function textColumns(
  kind: Scan['kind'],
  input: Plan,
  header: readonly string[],
  field: Splitting['field'],
  extra: Named[] = [],
): Scan {
  const names = distinctNames(header);
  const plan: Plan = {
    kind: 'project',
    input,
    columns: [...names.map((name, place) => ({ name, value: field(place) })), ...extra],
  };
  return { kind, plan, columns: names.map((name) => ({ name, type: STRING })) };
}

/** One character in a Java regular expression. */
const literal = (char: string) => `\\x{${char.codePointAt(0)?.toString(16)}}`;
