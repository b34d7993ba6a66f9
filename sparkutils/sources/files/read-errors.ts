// Spark knows users' files by other paths, so what it says must be put in terms of the files.
import { DataError, hasErrorClass, SparkError } from '../../errors';
import { isOnS3 } from '../../places/paths';

export const messagesOf = (error: unknown) =>
  error instanceof SparkError ? `${error.message} ${String(error.cause)}` : '';

/** `uri` is the path by which Spark was to get at the file. */
export function explain(error: SparkError, file: { name: string; uri: string } | undefined): Error {
  const refuse = (problem: string) => new DataError(problem, { cause: error });
  if (hasErrorClass(error, 'USER_RAISED_EXCEPTION')) return refuse(error.message.replace(/^\[\w+\] /, ''));
  const ofAccess = accessFailure(error, file?.name, file?.uri.replace('s3a', 's3'));
  if (ofAccess || !file) return ofAccess ?? error;
  const reason = error.message
    .split('\n')[0]
    ?.replace(/^\[[\w.]+\] /, '')
    .replace(/(file|s3a):\S+\/headrace-\S+/g, file.name);
  return refuse(`${file.name} cannot be read. It may be damaged, or not yet whole. Spark said: ${reason}`);
}

/** If Spark could not get at a path, whatever is there: why, and what to do. */
export function accessFailure(error: SparkError, name: string | undefined, path = ''): Error | undefined {
  const refuse = (problem: string) => new DataError(problem, { cause: error });
  const said = messagesOf(error);
  if (/S3AFileSystem not found|No FileSystem for scheme "s3a"/.test(said)) {
    return refuse(
      'Spark has no client for files on S3. One that Headrace starts needs HEADRACE_TEMP_FOLDER at its start, so restart it. Any other needs hadoop-aws.',
    );
  }
  if (name === undefined) return undefined;
  if (hasErrorClass(error, 'PATH_NOT_FOUND', 'FAILED_READ_FILE.FILE_NOT_EXIST')) {
    const advice = isOnS3(path)
      ? 'It has just been removed, or Spark and the worker have different AWS_ENDPOINT_URLs.'
      : 'A Spark on another machine needs a temp folder on S3: set HEADRACE_TEMP_FOLDER=s3://bucket/path.';
    return refuse(`Spark cannot see ${name}. ${advice}`);
  }
  if (!isOnS3(path)) return undefined;
  if (/AccessDeniedException|NoAuthWithAWSException|Status Code: 403/.test(said)) {
    return refuse(`Spark has no permission for ${path}. Give its machines credentials that have.`);
  }
  const [, failure] = /\b(?:fs\.s3a|awssdk)[\w.]*\.(\w+Exception)/.exec(said) ?? [];
  return failure === undefined ? undefined : new Error(`Spark could not get ${path} from S3 (${failure}).`);
}
