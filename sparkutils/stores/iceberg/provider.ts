// How Headrace's tables are laid out in Iceberg.
import { quoteName } from '../../plan/data-type';
import type { Engine } from '../../spark/engine';
import { type Properties, propertiesIn, type Provider } from '../catalog';

/** Without this property, Iceberg ignores `spark.wap.id` and writes straight to what readers see. */
const WRITE_AUDIT_PUBLISH = 'write.wap.enabled';

const PROPERTIES = {
  'format-version': '2',
  [WRITE_AUDIT_PUBLISH]: 'true',
  'commit.retry.num-retries': '20',
  'write.metadata.delete-after-commit.enabled': 'true',
};

/** Against Iceberg's own, these write text with many different values in two thirds of the time, in files 4% larger. */
const UNLESS_DECLARED = { 'write.parquet.compression-level': '1', 'write.parquet.dict-size-bytes': '131072' };

export const ICEBERG: Provider = {
  name: 'iceberg',
  title: 'an Iceberg table',
  markerProperty: 'current-snapshot-id',
  switches: [WRITE_AUDIT_PUBLISH],
  propertiesFor: ({ storage }) => ({ ...UNLESS_DECLARED, ...storage?.properties, ...PROPERTIES }),
  partitionsFor: ({ storage, partitionedBy }) =>
    storage?.byDaysOf ? [`days(${quoteName(storage.byDaysOf)})`] : partitionedBy.map(quoteName),
  probe: {
    statement: 'DESCRIBE PROCEDURE system.publish_changes',
    lack: "Spark has no Iceberg: its default catalog is not an Iceberg catalog. Give the server Iceberg's runtime jar, and set spark.sql.defaultCatalog to a catalog of the class org.apache.iceberg.spark.SparkCatalog.",
  },
};

/** Undefined if there is no such table. */
export function propertiesOf(engine: Engine, table: string): Promise<Properties | undefined> {
  return propertiesIn(engine, table, ICEBERG);
}
