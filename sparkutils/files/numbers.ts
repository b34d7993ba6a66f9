// Numbers as people write them.

export type DecimalMark = 'point' | 'comma';

const grouped = (mark: string, decimal: string) =>
  new RegExp(
    String.raw`^([+-]?)(\d*|[1-9]\d{0,2}([ \u00a0\u202f'’${mark}])(?:\d{2,3}\3)*\d{3})(?:[${decimal}](\d*))?(e[+-]?\d+)?$`,
    'i',
  );

const PATTERNS = { point: grouped(',', '.'), comma: grouped('.', ',') };

/** The number in plain digits under each decimal mark with which it makes sense. */
export function numberReadings(text: string): Partial<Record<DecimalMark, string>> {
  const signed = text.replace('−', '-');
  const readings: Partial<Record<DecimalMark, string>> = {};
  for (const mark of ['point', 'comma'] as const) {
    const [matched, sign = '', whole = '', , fraction = '', exponent = ''] = PATTERNS[mark].exec(signed) ?? [];
    if (matched === undefined || whole + fraction === '') continue;
    readings[mark] = `${sign}${whole.replace(/\D/g, '') || '0'}${fraction && `.${fraction}`}${exponent}`;
  }
  return readings;
}
