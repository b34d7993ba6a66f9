// What `--map` and `--where` see of a text file's columns: the value that is meant, or the text that is written.

/** Functions of numbers and times. Any other is taken to be one of text. */
const OF_VALUES = new RegExp(
  '^(try_)?(double|float|decimal|(big|small|tiny)?int|date|timestamp|abs|b?round|floor|ceil(ing)?|sign(um)?|negative|positive|' +
    'pow(er)?|sqrt|cbrt|exp|ln|log\\w*|p?mod|add|subtract|multiply|divide|isnan|nanvl|a?(sin|cos|tan)[h2]?|radians|degrees|' +
    'year|quarter|month\\w*|week\\w+|day\\w*|hour|minute|second|extract|date_?\\w+|add_months|(last|next)_day|trunc|' +
    '(to|from)_utc_timestamp|convert_timezone|timestamp\\w+|unix_(date|seconds|millis|micros)|make_\\w+|greatest|least|format_number)$',
);
/** They are given text if they are also given its format. */
const PARSING = /^(try_)?(to_date|to_timestamp\w*|(to_)?unix_timestamp)$/;
/** They hand on what they are given, so it depends on what is done with their result. */
const PASSING = /^(|coalesce|nvl2?|if|ifnull|nullif|zeroifnull|[lrb]?trim|concat|concat_ws|array|named_struct)$/;

const TOKEN =
  /--.*|\/\*[^]*?\*\/|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`(?:[^`]|``)*`|[\p{L}_][\p{L}\p{N}_]*|\.?\d[\w.]*|[<>=!|:]+|\S/gu;
const BEFORE_OPERAND = /^(|[(,+*/%-]|[<>=!|]+|when|then|else|case|and|or|not|between|from|div)$/;
const [ARITHMETIC, COMPARISON] = [/^([+*/%-]|div)$/, /^(==?|!=|<>|<=>|[<>]=?|between|in)$/];

type Use = 'text' | 'value' | 'number';

/**
 * Rewrites SQL so that a column gives its value wherever it is used as a number or a time, and its text elsewhere. So
 * `coalesce(debit, credit)` reads 1.200,50 as the file means it, and `replace(debit, ',', '.')` still has its comma.
 *
 * @param isTyped whether what the SQL gives is declared as a number or a time
 * @param valueOf the name of the column that holds another's value, or undefined if that is no column
 */
export function withValues(sql: string, isTyped: boolean, valueOf: (name: string) => string | undefined): string {
  const tokens = [...sql.matchAll(TOKEN)].filter(([token]) => !/^(--|\/\*)/.test(token));
  const words = tokens.map(([token]) => token.toLowerCase());
  let [rewritten, done] = ['', 0];
  for (const [at, { 0: token, index }] of tokens.entries()) {
    const isOperand = BEFORE_OPERAND.test(words[at - 1] ?? '') && !/^([('.]|from$)/.test(words[at + 1] ?? '');
    const use = isOperand && /^[\p{L}_`]/u.test(token) ? useOf(words, at, at, isTyped) : 'text';
    const column = use === 'text' ? undefined : valueOf(token.replace(/^`|`$/g, '').replaceAll('``', '`'));
    if (column === undefined) continue;
    // Spark would cast the text to the type of the number beside it, and 1.5 is no int.
    rewritten += sql.slice(done, index) + (use === 'number' ? `CAST(${column} AS DECIMAL(38, 18))` : column);
    done = index + token.length;
  }
  return rewritten + sql.slice(done);
}

/** How the operand from `first` to `last` is used. */
function useOf(words: readonly string[], first: number, last: number, isTyped: boolean): Use {
  const word = (at: number) => words[at] ?? '';
  const after = word(last + 1) === 'not' ? last + 2 : last + 1;
  if (/^(r?like|ilike|regexp)$/.test(word(after))) return 'text';
  if (word(after) === '::') return isTextType(word(after + 1)) ? 'text' : 'value';
  if (ARITHMETIC.test(word(first - 1)) || ARITHMETIC.test(word(after))) return 'value';
  if (COMPARISON.test(word(after))) {
    return comparedWith(word(after), words.slice(after + 1).find((each) => !/^[(+-]$/.test(each)) ?? '');
  }
  if (COMPARISON.test(word(first - 1))) return comparedWith(word(first - 1), word(first - 2));

  const [open, close] = [unmatched(words, first, -1), unmatched(words, last, 1)];
  if (open === undefined || close === undefined) return isTyped ? 'value' : 'text';
  const name = BEFORE_OPERAND.test(word(open - 1)) ? '' : word(open - 1);
  const inside = words.slice(open + 1, close);
  if (/^(try_)?cast$/.test(name)) return isTextType(word(last + 2)) ? 'text' : 'value';
  if (PARSING.test(name)) return word(last + 1) === ',' ? 'text' : 'value';
  const leavesMarks = name === 'replace' && !inside.some((each) => /^['"].*[.,/-]/.test(each));
  if (!PASSING.test(name) && !leavesMarks) return OF_VALUES.test(name) ? 'value' : 'text';
  return useOf(words, name === '' ? open : open - 1, close, isTyped);
}

const isTextType = (name: string) => /^(string|(var)?char|binary|boolean)$/.test(name);

function comparedWith(operator: string, other: string): Use {
  if (/^\.?\d/.test(other)) return 'number';
  if (/^['"]/.test(other)) return /^.\d{4}-\d\d-\d\d/.test(other) ? 'value' : 'text';
  return /^([<>]=?|between)$/.test(operator) || /^(date|timestamp|current_\w+|to_date)$/.test(other) ? 'value' : 'text';
}

/** The place of the bracket that encloses a token, to its left or to its right. */
function unmatched(words: readonly string[], from: number, step: 1 | -1): number | undefined {
  for (let [at, depth] = [from + step, 0]; at >= 0 && at < words.length; at += step) {
    depth += words[at] === '(' ? step : words[at] === ')' ? -step : 0;
    if (depth < 0) return at;
  }
  return undefined;
}
