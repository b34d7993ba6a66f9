import { fromBinary } from '@bufbuild/protobuf';
import { anyUnpack } from '@bufbuild/protobuf/wkt';
import { type ServiceError, status } from '@grpc/grpc-js';
import { SparkError } from '../../errors';
import { connectionFailure } from './connection-failure';
import { ErrorInfoSchema, StatusSchema } from './proto/rpc_status_pb';
import type { FetchErrorDetailsResponse } from './proto/service_pb';

/** One link in a Java exception's chain of causes. */
interface Thrown {
  readonly classes: readonly string[];
  readonly message: string;
  readonly errorClass: string | undefined;
  readonly sqlState: string | undefined;
}

/** SQLSTATE classes that blame the plan or the data: unsupported, bad value, broken constraint, bad query, raised. */
const MISTAKE_STATE = /^(0A|2[123]|42|54|P0)/;
const MISTAKE_CLASS =
  /\.(AnalysisException|InvalidPlanInput|IllegalArgumentException|BadRecordException|TextParsingException)$/;

export function isServiceError(error: unknown): error is ServiceError {
  return typeof error === 'object' && error !== null && 'code' in error && 'details' in error && 'metadata' in error;
}

/** Turns a failed call into a `SparkError`. `fetchDetails` gets the causes and the uncut message, if it can. */
export async function toSparkError(
  error: ServiceError,
  target: string,
  fetchDetails: (errorId: string) => Promise<FetchErrorDetailsResponse>,
): Promise<SparkError> {
  const refused = connectionFailure(error, target);
  if (refused) return refused;

  const info = errorInfo(error);
  const { errorId, errorClass, sqlState, classes = '[]' } = info?.metadata ?? {};
  const summary: Thrown = { classes: JSON.parse(classes) as string[], message: error.details, errorClass, sqlState };
  const details =
    errorId && !errorClass?.startsWith('INVALID_HANDLE')
      ? await fetchDetails(errorId).catch(() => undefined)
      : undefined;
  const chain = details ? causes(details) : [];

  const cause = chain.length > 0 ? chain.map(({ classes, message }) => `${classes[0]}: ${message}`).join('\n') : error;
  const refusal = storageRefusal([summary, ...chain]);
  if (refusal) {
    return new SparkError(refusal, { retryable: false, errorClass: 'STORAGE', javaClass: info?.reason, cause });
  }

  const metastore = metastoreFailure([summary, ...chain]);
  if (metastore) {
    return new SparkError(metastore.message, { retryable: metastore.retryable, javaClass: info?.reason, cause });
  }

  // A task's failure arrives wrapped in others that say only that a job was aborted.
  const telling =
    chain.findLast(({ errorClass }) => errorClass && !errorClass.startsWith('_LEGACY')) ?? chain.at(-1) ?? summary;
  return new SparkError(withoutTrace(telling.message), {
    retryable: error.code !== status.RESOURCE_EXHAUSTED && ![summary, ...chain].some(isMistake),
    errorClass: telling.errorClass,
    sqlState: telling.sqlState,
    javaClass: telling.classes[0] ?? info?.reason,
    cause,
  });
}

function errorInfo({ metadata }: ServiceError) {
  const [bytes] = metadata.get('grpc-status-details-bin');
  if (bytes === undefined || typeof bytes === 'string') return undefined;
  return fromBinary(StatusSchema, bytes)
    .details.map((detail) => anyUnpack(detail, ErrorInfoSchema))
    .find(Boolean);
}

function causes({ errors, rootErrorIdx }: FetchErrorDetailsResponse): Thrown[] {
  const chain: Thrown[] = [];
  for (
    let error = errors[rootErrorIdx ?? -1];
    error && chain.length < errors.length;
    error = errors[error.causeIdx ?? -1]
  ) {
    const { errorClass, sqlState } = error.sparkThrowable ?? {};
    chain.push({ classes: error.errorTypeHierarchy, message: error.message, errorClass, sqlState });
  }
  return chain;
}

const STORAGE_FAULTS = [
  [/No space left on device|Disk quota exceeded|SQLITE_FULL/, 'its disk is full. Free some space'],
  [
    /Read-only file system|Permission denied|Mkdirs failed to create|SQLITE_READONLY/,
    'it is read-only, full, or closed to its user. Put that right',
  ],
] as const;

/** Only the innermost I/O error says what is wrong, and the outer ones say where. A user's text may say anything. */
function storageRefusal(chain: readonly Thrown[]): string | undefined {
  const failures = chain.filter(({ classes }) =>
    classes.some((name) => /\.(\w*IOException|FSError|SQLException)$/.test(name)),
  );
  const [, problem] = STORAGE_FAULTS.find(([sign]) => failures.some(({ message }) => sign.test(message))) ?? [];
  if (problem === undefined) return undefined;
  return `Spark cannot use its storage: ${problem}, and run again. What was published before is whole. Spark said: ${withoutTrace(failures.at(-1)?.message ?? '')}`;
}

/** The innermost errors are Thrift's and the socket's, which do not say what they were talking to. */
function metastoreFailure(chain: readonly Thrown[]): { message: string; retryable: boolean } | undefined {
  const has = (javaClass: RegExp, sign: RegExp) =>
    chain.some(({ classes, message }) => classes.some((name) => javaClass.test(name)) && sign.test(message));
  if (has(/thrift\.TApplicationException$/, /^Invalid method name: 'get_table/)) {
    const message =
      "The Hive Metastore is too new for Spark's client: Hive 4.0.1 has removed calls that the client makes, such as get_table. Use a metastore of Hive 4.0.0 or earlier, or another catalog.";
    return { message, retryable: false };
  }
  if (!has(/MetaException$/, /^(Failed to connect to Hive Metastore|Could not connect to meta store)/)) {
    return undefined;
  }
  const said = withoutTrace(chain.at(-1)?.message ?? '');
  return {
    message: `Spark cannot reach the Hive Metastore. Check its address, and that it is running. Spark said: ${said}`,
    retryable: true,
  };
}

function isMistake({ classes, sqlState = '' }: Thrown): boolean {
  return MISTAKE_STATE.test(sqlState) || classes.some((name) => MISTAKE_CLASS.test(name));
}

/** Spark appends the whole logical plan to an analysis error, and a Java stack to a task's. */
function withoutTrace(message: string): string {
  const [head = message] = message.split(/;\n(?=['!]?[A-Z])|\n\s+at [\w$./]+\(|\nJVM stacktrace/);
  // Its advice to turn ANSI mode off is one that Headrace refuses.
  return head.replace(/ SQLSTATE: \w{5}| If necessary set "spark\.sql\.ansi\.enabled"[^.]*\./g, '').trim();
}
