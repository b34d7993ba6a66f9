// Why a call did not get through to Spark. Only the host and the port are ever shown: the rest of an address is secret.
import { type ServiceError, status } from '@grpc/grpc-js';
import { SparkError } from '../../errors';

export const UNREACHABLE = 'UNREACHABLE';

/** What gRPC says of a connection that trying again cannot mend, and what to do about it. */
const TLS_FAULTS = [
  [/altnames|does not match cert/i, 'has a certificate for another name. Use a name that is in it'],
  [/certificate has expired|certificate is not yet valid/i, 'has a certificate that is not valid today'],
  [
    /certificate/i,
    'has a certificate that is not trusted. Name the file of its authority in GRPC_DEFAULT_SSL_ROOTS_FILE_PATH',
  ],
  [/wrong version number|packet length too long/i, 'does not speak TLS, which use_ssl=true or a token asks for'],
] as const;

export function connectionFailure(error: ServiceError, target: string): SparkError | undefined {
  const failure = (message: string, errorClass: string) =>
    new SparkError(message, { retryable: errorClass === UNREACHABLE, errorClass, cause: error });

  if (error.code === status.UNAUTHENTICATED || error.code === status.PERMISSION_DENIED) {
    const advice = 'It goes in the address: sc://host:port/;token=...';
    return failure(`Spark at ${target} refused the token. ${advice}`, status[error.code]);
  }
  if (
    error.code === status.UNIMPLEMENTED &&
    /Method not found|unknown service|HTTP status code 404/.test(error.details)
  ) {
    return failure(`What answers at ${target} is not Spark Connect.`, 'NOT_SPARK');
  }
  if (error.code !== status.UNAVAILABLE) return undefined;
  const [, fault] = TLS_FAULTS.find(([sign]) => sign.test(error.details)) ?? [];
  if (fault) return failure(`Spark at ${target} ${fault}.`, 'TLS');
  const why = /Name resolution failed/.test(error.details) ? ': there is no such host' : '';
  return failure(`Spark does not answer at ${target}${why}.`, UNREACHABLE);
}

/** It has an error class of its own, since after so long a wait the client does not try again by itself. */
export function silence(target: string, ms: number): SparkError {
  return new SparkError(`Spark does not answer at ${target}: no connection was made in ${ms / 1000} seconds.`, {
    retryable: true,
    errorClass: 'SILENT',
  });
}
