// How Headrace's tables are laid out in Delta Lake.
import { randomBytes } from 'node:crypto';
import { quoteName } from '../../plan/data-type';
import { BOUND_IN_ANALYSIS } from '../../spark/plan-settings';
import { parseTableName } from '../../tables/table-name';
import type { Provider } from '../catalog';

/** Delta counts a table's versions from 0. This tells them from those of an earlier table of the same name. */
export const INCARNATION = 'headrace.incarnation';

/** For Delta's own statements, whose parser reserves words that Spark's does not. */
export const quoted = (table: string) => parseTableName(table).map(quoteName).join('.');

export const DELTA_OPTIONS = {
  ...BOUND_IN_ANALYSIS,
  // Otherwise Delta refuses to read a version that was made over a week ago, even if it was current a moment ago.
  'spark.databricks.delta.vacuum.enforceTimeTravelWithinDeletedFileRetentionDuration': 'false',
};

export const DELTA: Provider = {
  name: 'delta',
  title: 'a Delta table',
  markerProperty: 'delta.minReaderVersion',
  switches: [],
  propertiesFor: ({ fields, storage }) => ({
    // Only the log says which days have changed since a run read them. Without it, each would count as stale.
    'delta.enableExpiredLogCleanup': 'false',
    // Each write leaves its id in the table's state, against attempts that come late.
    'delta.setTransactionRetentionDuration': 'interval 30 days',
    ...(fields.some(({ name }) => /[ ,;{}()\n\t=]/.test(name)) && { 'delta.columnMapping.mode': 'name' }),
    ...storage?.properties,
    [INCARNATION]: randomBytes(4).toString('hex'),
  }),
  partitionsFor: ({ partitionedBy }) => partitionedBy.map(quoteName),
  probe: {
    statement: 'DESCRIBE HISTORY default.headrace_probe',
    lack: "Spark has no Delta Lake. Give the server Delta's jars, its SQL extension, and its catalog as spark_catalog.",
  },
};
