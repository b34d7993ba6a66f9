// Whether two engines give the same answer, whichever way each spells its values.
import type { Rows } from '../../pipelines/bank-vault/timing';
import type { DataType, Field } from '../../sparkutils/plan/data-type';
import { formatDecimal, parseDecimal, rescale } from '../../sparkutils/plan/decimal';
import { formatTimestamp, parseTimestamp } from '../../sparkutils/plan/time';

export interface Answer {
  readonly fields: readonly Field[];
  readonly rows: Rows;
}

const SAMPLES = 3;

/**
 * The lines that say how an engine's rows differ from Spark's; none if they do not. Their order does not count, since
 * engines sort nulls and ties in their own ways.
 */
export function differences(spark: Answer, engine: string, rows: Rows): string[] {
  const surplus = new Map<string, number>();
  const count = (some: Rows, by: number) => {
    for (const row of some) {
      const text = row
        .map((value, i) => `${spark.fields[i]?.name ?? '?'}=${spell(value, spark.fields[i]?.type)}`)
        .join(' ');
      surplus.set(text, (surplus.get(text) ?? 0) + by);
    }
  };
  count(spark.rows, 1);
  count(rows, -1);

  const onlyIn = (name: string, sign: number) => {
    const own = [...surplus].flatMap(([text, n]) => Array<string>(Math.max(0, n * sign)).fill(text));
    const more = own.length > SAMPLES ? [`and ${(own.length - SAMPLES).toLocaleString('en')} more`] : [];
    return [...own.slice(0, SAMPLES), ...more].map((text) => `only in ${name}: ${text}`);
  };
  return [...onlyIn('Spark', 1), ...onlyIn(engine, -1)];
}

/** One spelling for each value. What does not fit the type stays as it came, and so differs. */
function spell(value: unknown, type: DataType | undefined): string {
  if (value === null) return 'NULL';
  const text = typeof value === 'string' ? value : typeof value === 'bigint' ? String(value) : JSON.stringify(value);
  switch (type?.kind) {
    case 'decimal': {
      const digits = parseDecimal(text);
      return digits ? formatDecimal(rescale(digits, type.scale ?? 0) ?? digits) : text;
    }
    case 'timestamp':
    case 'timestamp_ntz': {
      // Impala pads a time to nanoseconds.
      const micros = parseTimestamp(text.replace(/ UTC$|(?<=\.\d{6})0+$/, ''));
      return micros === undefined ? text : formatTimestamp(micros);
    }
    case 'string':
      return JSON.stringify(text);
    default:
      return text;
  }
}
