// The step that copies from PostgreSQL into a staging folder.
import type { Duration } from '../../graph/time/duration';
import type { Int, LocalDate, Long, SparkPlatform, StagingFolder, Timestamp } from '../../sparkutils';
import { capture, type Captured } from '../../sparkutils/sources/postgres/capture';
import { requirePostgresUrl } from '../../sparkutils/sources/postgres/url';
import type { NamesOfType } from '../../sparkutils/plan/value-types';
import type { TaskContext } from '../../dag/context';
import { DefinitionError } from '../../dag/definition-error';
import { requireWhole } from '../../dag/step-options';
import { watermarkOf } from '../read/window';

/** A table of PostgreSQL, and how to find what is new in it. */
export interface PostgresSource<R> {
  /** Such as `postgres://user@host:5432/database`. */
  readonly url: string;
  /** `table` or `schema.table`. */
  readonly table: string;
  /** A non-null column that grows with each new or changed row. Without one, the table is read whole. */
  readonly watermark?: NamesOfType<R, Timestamp | LocalDate | Int | Long> | undefined;
  /** How far below the watermark a row that commits late is still found. */
  readonly overlap?: Duration | number | undefined;
  /** A column of whole numbers, by whose ranges a large read is spread over several connections. */
  readonly splitBy?: NamesOfType<R, Int | Long> | undefined;
  /** At most so many at once. The default is 4. */
  readonly connections?: number | undefined;
  /** Read every row, whatever has been read before. */
  readonly full?: boolean | undefined;
}

interface Worker {
  readonly platform: () => SparkPlatform;
  readonly passwordFor?: (url: string) => string | undefined;
}

/** @internal */
export function captureWork(step: string, source: PostgresSource<Record<string, unknown>>, folder: StagingFolder) {
  const { table, watermark: column, overlap, splitBy, connections = 4, full = false } = source;

  const isWhole = (name: string) => folder.fields.some((f) => f.name === name && /^(int|long)$/.test(f.type.kind));
  if (splitBy !== undefined && !isWhole(splitBy)) {
    throw new DefinitionError(
      `For step "${step}" to split by "${splitBy}", that must be declared as an int or a long.`,
    );
  }
  const request = {
    table,
    folder,
    splitBy,
    full,
    connections: requireWhole(`The connections of step "${step}"`, connections, 64),
    watermark: column
      ? watermarkOf(step, { watermark: column, overlap }, [{ name: table, fields: folder.fields }])
      : undefined,
  };
  return (_: unknown, run: TaskContext<never>): Promise<Captured> => {
    const { platform, passwordFor } = run.worker as Worker;
    const address = requirePostgresUrl(source.url);
    const password = address.password ?? passwordFor?.(address.url) ?? process.env.PGPASSWORD;
    const notice = (text: string) => {
      run.log.warn(text);
      run.report(text);
    };
    return capture(platform().engine, { ...request, notice, address: { ...address, password } });
  };
}
