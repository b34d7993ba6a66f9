/** One state of a table, for good. On Iceberg it is a snapshot id. A table that was never written has none. */
export type Version = string;

/** A store that counts versions from 0 ends each in `@` and a mark of its table, which differs once that is made anew. */
export const incarnationOf = (version: Version | null | undefined) => version?.split('@')[1];

/** One version of one table. */
export interface Pin {
  readonly table: string;
  readonly version: Version | null;
}
