export type { Conventions } from './convert/conventions';
export type { Column, SortKey } from './dataset/column';
export { writeText } from './places/places';
export {
  array,
  binary,
  boolean,
  date,
  dateTime,
  decimal,
  double,
  float,
  int,
  long,
  map,
  string,
  struct,
  timestamp,
} from './dataset/column-type';
export type { ColumnType, RowOf, Schema } from './dataset/column-type';
export { columnsFor } from './dataset/columns-for';
export type { DataFrame, Dataset, Grouping } from './dataset/dataset';
export * as fn from './dataset/functions';
export type { Columns } from './dataset/row-types';
export type { Aggregate, WindowFunction } from './dataset/window';
export { DataError, SparkError } from './errors';
export { withCached } from './patterns/cache';
export { sessionize } from './patterns/sessionize';
export { broadcastJoin, hotKeyJoin, saltedJoin } from './patterns/skew-joins';
export { netChanges } from './patterns/net-changes';
export { type SkewReport, skewReport } from './patterns/skew-report';
export type { DataType, Field } from './plan/data-type';
export type { Interval } from './plan/time';
export type {
  Decimal,
  Double,
  Float,
  Int,
  LocalDate,
  LocalDateTime,
  Long,
  NotNull,
  Nullable,
  RowInput,
  Text,
  Timestamp,
} from './plan/value-types';
export { type PlatformOptions, SparkPlatform } from './platform';
export { type Check, CheckError, type CheckResult, quarantine, warn } from './quality/check';
export { quarantined } from './quality/quarantine';
export { noRows, references, unique } from './quality/query-checks';
export { inRange, matches, notNull, oneOf, satisfies } from './quality/row-checks';
export { fresh, maxNullShare, minRows } from './quality/total-checks';
export { type FileOptions, fileParams } from './sources/files/options';
export { type Files, files } from './sources/files/source';
export { postgresUrl } from './sources/postgres/url';
export { changesFolder, type ChangeTo } from './sources/staging/changes-folder';
export { type Staged, type StagingFolder, stagingFolder } from './sources/staging/staging-folder';
export { readTableAsDataFrame, readTableAsDataset, type ReadTableOptions } from './sources/table/read';
export type { QueryProgress } from './spark/client/progress';
export { day, hour, month, type Partitioning, type Table, table } from './tables/table';
export type { MergeMode, WriteMode } from './tables/write-mode';
export { type WriteFileOptions, writeToFile } from './write/write-file';
export {
  writeDataFrameToTable,
  writeDatasetToTable,
  type WriteResult,
  type WriteTableOptions,
} from './write/write-table';
