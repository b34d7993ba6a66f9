/** A mistake in a plan, a value, a file or a table. Trying again cannot help; the message says what would. */
export class DataError extends Error {
  override readonly name: string = 'DataError';
}

interface Details {
  readonly retryable: boolean;
  readonly errorClass?: string | undefined;
  readonly sqlState?: string | undefined;
  readonly javaClass?: string | undefined;
  readonly cause?: unknown;
}

/** A failure reported by Spark, or in reaching it. The message is Spark's own, with no stack trace. */
export class SparkError extends Error {
  override readonly name = 'SparkError';
  /** Whether the same call may succeed later. A wrong plan or a bad value never does. */
  readonly retryable: boolean;
  /** Such as `UNRESOLVED_COLUMN.WITH_SUGGESTION`. Errors from Iceberg have none. */
  readonly errorClass: string | undefined;
  readonly sqlState: string | undefined;
  /** Such as `org.apache.spark.sql.AnalysisException`. */
  readonly javaClass: string | undefined;

  /** @internal */
  constructor(message: string, { cause, retryable, errorClass, sqlState, javaClass }: Details) {
    super(message, cause === undefined ? {} : { cause });
    this.retryable = retryable;
    this.errorClass = errorClass;
    this.sqlState = sqlState;
    this.javaClass = javaClass;
  }
}

/** Whether Spark raised an error of this class, or of a subclass of it. */
export function hasErrorClass(error: unknown, ...classes: string[]): boolean {
  return error instanceof SparkError && classes.some((name) => `${error.errorClass}.`.startsWith(`${name}.`));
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
