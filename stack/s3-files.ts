// What a Spark that Headrace starts needs for files on S3. It gets at them itself only if the temp folder is there.
import type { Settings } from '../settings/settings';
import { isOnS3 } from '../sparkutils/places/paths';
import { endpointIn } from '../sparkutils/places/s3/client';
import { AWS_JARS, type JarPin, S3_FILE_JARS } from './install/pins';

type FileSettings = Pick<Settings, 'tempFolder'>;

export function s3FileJars({ tempFolder = '' }: FileSettings): JarPin[] {
  return isOnS3(tempFolder) ? [...AWS_JARS, ...S3_FILE_JARS] : [];
}

/** They hold no credentials: each process finds its own, where the worker would. */
export function s3FileOptions({ tempFolder = '' }: FileSettings, env = process.env): Record<string, string> {
  if (!isOnS3(tempFolder)) return {};
  const [endpoint, region] = [endpointIn(env), env.AWS_REGION];
  const options = {
    // Hadoop's own list leaves out profiles and web identities.
    'aws.credentials.provider': 'software.amazon.awssdk.auth.credentials.DefaultCredentialsProvider',
    // By default it tries for many minutes, and Temporal tries again anyway.
    'retry.limit': '2',
    'attempts.maximum': '2',
    // SeaweedFS would refuse to rename a large file, if it were left to the server to compare ETags.
    'change.detection.mode': 'client',
    ...(endpoint && { endpoint, 'path.style.access': 'true' }),
    ...(region && { 'endpoint.region': region }),
  };
  return Object.fromEntries(Object.entries(options).map(([key, value]) => [`spark.hadoop.fs.s3a.${key}`, value]));
}
