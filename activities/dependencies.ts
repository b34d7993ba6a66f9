import type { Logger } from 'pino';
import type { Pipeline } from '../dag/pipeline';
import type { Records } from '../records/records';
import type { SparkPlatform } from '../sparkutils';

export interface Services {
  /** Called only when Spark is needed, which for a pipeline of tasks is never. */
  readonly platform: () => SparkPlatform;
  readonly records: Records;
  /** For the address of a database, the password that the command line took out of it. */
  readonly passwordFor?: (url: string) => string | undefined;
  /** For runs that name none. */
  readonly database: string;
}

export interface Dependencies extends Services {
  readonly pipelines: readonly Pipeline[];
  readonly logger: Logger;
}
