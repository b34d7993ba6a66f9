// The step that copies from PostgreSQL into a staging folder.
import { DefinitionError } from '../../dag/definition-error';
import type { Step } from '../../dag/step';
import type { StepList } from '../../dag/step-list';
import { requireWhole, type StepOptions } from '../../dag/step-options';
import type { Duration } from '../../graph/time/duration';
import type { Int, LocalDate, LocalDateTime, Long, StagingFolder, Timestamp } from '../../sparkutils';
import type { NamesOfType } from '../../sparkutils/plan/value-types';
import { capture } from '../../sparkutils/sources/postgres/capture';
import { addressOf } from '../../state/services';
import { watermarkOf } from '../read/define';
import type { WorkerAccess } from '../user-code/attempt';
import type { Work } from '../user-code/call';
import { addTask } from './define';

/** A table of PostgreSQL, and how to find what is new in it. */
export interface PostgresSource<R> {
  /** Such as `postgres://user@host:5432/database`. */
  readonly url: string;
  /** `table` or `schema.table`. */
  readonly table: string;
  /** A non-null column that grows with each new or changed row. Without one, the table is read whole. */
  readonly watermark?: NamesOfType<R, Timestamp | LocalDateTime | LocalDate | Int | Long> | undefined;
  /** How far below the watermark a row that commits late is still found. */
  readonly overlap?: Duration | number | undefined;
  /** A column of whole numbers, by whose ranges a large read is spread over several connections. */
  readonly splitBy?: NamesOfType<R, Int | Long> | undefined;
  /** At most so many at once. The default is 4. */
  readonly connections?: number | undefined;
  /** Read every row, whatever has been read before. */
  readonly full?: boolean | undefined;
}

export function addCapture(
  list: StepList,
  step: string,
  source: PostgresSource<Record<string, unknown>>,
  folder: StagingFolder,
  options: StepOptions,
): Step {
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
  const work: Work = (_, run) => {
    const worker = run.worker as WorkerAccess;
    const notice = (text: string) => {
      run.log.warn(text);
      run.report(text);
    };
    return capture(worker.platform().engine, { ...request, notice, address: addressOf(source.url, worker) });
  };
  return addTask(list, step, {}, work, options, {
    own: 'capture',
    usesSpark: true,
    reachesOutside: 'fills a staging folder and moves its bookmark',
  });
}
