// Numbers as people write them.

export type DecimalMark = 'point' | 'comma';

const grouped = (mark: string, decimal: string) =>
  new RegExp(
    String.raw`^([+-]?)(\d*|[1-9]\d{0,2}([ \u00a0\u2009\u202f'’${mark}])(?:\d{2,3}\3)*\d{3})(?:[${decimal}](\d*))?(e[+-]?\d+)?$`,
    'i',
  );

const PATTERNS = { point: grouped(',', '.'), comma: grouped('.', ',') };

/** The number in plain digits under each decimal mark with which it makes sense. */
export function numberReadings(text: string): Partial<Record<DecimalMark, string>> {
  const { number } = amountIn(text);
  const readings: Partial<Record<DecimalMark, string>> = {};
  for (const mark of ['point', 'comma'] as const) {
    const [matched, sign = '', whole = '', , fraction = '', exponent = ''] = PATTERNS[mark].exec(number) ?? [];
    if (matched === undefined || whole + fraction === '') continue;
    readings[mark] = `${sign}${whole.replace(/\D/g, '') || '0'}${fraction && `.${fraction}`}${exponent}`;
  }
  return readings;
}

// Not the cent's sign, since 50¢ is no 50.
const SIGN = String.raw`(?:[A-Z]{1,3})?(?!¢)\p{Sc}|${Intl.supportedValuesOf('currency').join('|')}|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?|Rp|lei|руб\.?|円|元|원`;
const CURRENCY = new RegExp(String.raw`^([-+(△▲]?)\s*(${SIGN})\s*|\s*(${SIGN})([-)]?)$`, 'u');

/** Parts a number from its currency, and puts a minus in front however it is shown to be negative. */
export function amountIn(text: string): { number: string; currency?: string | undefined } {
  if (/^[+-]?[\d.,]*$/.test(text)) return { number: text };
  const signed = halfWidth(text).replace(/[−–]/g, '-').trim();
  const [, , before, after] = CURRENCY.exec(signed) ?? [];
  const bare = signed.replace(CURRENCY, '$1$4');
  return { number: bare.replace(/^(?:\(\s*(.*?)\s*\)|(\d.*)-|[△▲]\s*(.*))$/, '-$1$2$3'), currency: before ?? after };
}

/** Not all of Unicode's compatibility forms, by which 10² would be 102. */
export const halfWidth = (text: string) =>
  text.replace(/[\u3000\uFF01-\uFF5E\uFFE1\uFFE5\uFFE6]/g, (char) => char.normalize('NFKC'));
