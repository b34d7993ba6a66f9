// Decimals, between their text in TypeScript and their unscaled integers in Spark.

export interface Digits {
  readonly unscaled: bigint;
  readonly scale: number;
}

export function parseDecimal(value: string | number | bigint): Digits | undefined {
  const [, whole, fraction = '', exponent = '0'] =
    /^([+-]?\d{1,80})(?:\.(\d{1,80}))?(?:e([+-]?\d{1,2}))?$/i.exec(String(value)) ?? [];
  if (whole === undefined) return undefined;
  const digits = { unscaled: BigInt(whole + fraction), scale: fraction.length - Number(exponent) };
  return digits.scale < 0 ? rescale(digits, 0) : digits;
}

/** The same number at another scale, or undefined if that would lose digits. */
export function rescale({ unscaled, scale }: Digits, to: number): Digits | undefined {
  const factor = 10n ** BigInt(Math.abs(to - scale));
  if (to >= scale) return { unscaled: unscaled * factor, scale: to };
  return unscaled % factor === 0n ? { unscaled: unscaled / factor, scale: to } : undefined;
}

export function precisionOf({ unscaled, scale }: Digits): number {
  return Math.max(String(unscaled).replace('-', '').length, scale);
}

export function formatDecimal({ unscaled, scale }: Digits): string {
  const digits = String(unscaled)
    .replace('-', '')
    .padStart(scale + 1, '0');
  return `${unscaled < 0n ? '-' : ''}${scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`}`;
}
