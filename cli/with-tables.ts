// For the commands that work on tables themselves, and not through a run.
import type { TableAccess } from '../state/table-records';
import { withServices } from '../workers/services';
import type { Context } from './context';

/** Runs `work` with Spark, which is started for it if need be. Ctrl-C stops its queries. */
export function withTables<T>(
  { settings, stack, terminal: { signal } }: Context,
  work: (tables: TableAccess) => Promise<T>,
): Promise<T> {
  return stack.using(['spark'], () =>
    withServices(settings, stack, ({ platform, records }) =>
      work({ platform: platform().with({ signal }), records, signal }),
    ),
  );
}
