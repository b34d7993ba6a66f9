// Asking S3, and saying why it has refused.
import type { S3 } from '@aws-sdk/client-s3';
import { DataError } from '../../errors';
import { AccessError } from '../place';
import { endpointIn, s3Client } from './client';

export interface Location {
  readonly Bucket: string;
  readonly Key: string;
}

/** A key is as it is written: nothing in it is decoded. */
export function locationOf(path: string): Location {
  const [, Bucket, Key = ''] = /^s3:\/\/([\w.-]+)(?:\/(.*))?$/s.exec(path) ?? [];
  if (Bucket !== undefined) return { Bucket, Key };
  throw new DataError("A path on S3 must look like s3://bucket/key. Credentials go in AWS's variables or profiles.");
}

/** What is asked for, as a message says it. */
export type Action = 'read' | 'list' | 'write' | 'remove' | `copy ${string} to`;

export async function request<T>(action: Action, path: string, send: (client: S3, at: Location) => Promise<T>) {
  const [at, client] = [locationOf(path), await s3Client()];
  try {
    return await send(client, at);
  } catch (error) {
    throw failureOf(error, action, path);
  }
}

export const statusOf = (error: unknown) =>
  (error as { $metadata?: { httpStatusCode?: number } }).$metadata?.httpStatusCode;

const BAD_CREDENTIALS = ['InvalidAccessKeyId', 'SignatureDoesNotMatch', 'InvalidToken', 'ExpiredToken'];
const PASSING = ['RequestTimeout', 'SlowDown', 'OperationAborted', 'ConditionalRequestConflict'];

/**
 * Only what cannot pass is a `DataError`, so that the rest is tried again. The client's error is neither quoted nor
 * kept as the cause, since S3 repeats the access key and the session's token in it.
 */
export function failureOf(error: unknown, action: Action, path: string): Error {
  const { name, code = name } = error as NodeJS.ErrnoException;
  const status = statusOf(error) ?? 0;
  const endpoint = endpointIn(process.env);
  const service = endpoint === undefined ? 'S3' : `S3 at ${new URL(endpoint).origin}`;
  const saying = (problem: string) => `Cannot ${action} ${path}: ${problem}`;

  if (name.endsWith('ProviderError')) {
    return new Error(
      saying('no credentials were found. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE.'),
    );
  }
  if (status < 300) {
    return new Error(saying(`${service} is unreachable (${code}). Check the network and AWS_ENDPOINT_URL.`));
  }
  if (status >= 500 || status === 429 || PASSING.includes(name)) {
    return new Error(saying(`${service} has failed (${name}).`));
  }

  const refusal = (problem: string) => new AccessError(saying(problem));
  if (name === 'NoSuchBucket') return refusal(`${service} has no such bucket.`);
  if (name === 'NoSuchKey' || name === 'NotFound' || status === 412) {
    return new DataError(saying('the file has changed while it was being read.'));
  }
  if (BAD_CREDENTIALS.includes(name)) return refusal(`${service} does not accept the credentials (${name}).`);
  if (name === 'AccessDenied' || (status === 403 && name.startsWith('Unknown'))) {
    return refusal("no permission. Check the bucket's policy, and which credentials are in use.");
  }
  return refusal(`${service} has refused (${name}, status ${status}).`);
}
