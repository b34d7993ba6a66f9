// Spark reads users' files through links, so what it says must be put in terms of the files.
import { DataError, hasErrorClass, SparkError } from '../../errors';

export const messagesOf = (error: unknown) =>
  error instanceof SparkError ? `${error.message} ${String(error.cause)}` : '';

/** What follows a folder of links where an error first names it. */
export const linkBehind = (error: SparkError, folder: string) => messagesOf(error).split(`${folder}/`)[1] ?? '';

export function explain(error: SparkError, name: string | undefined): Error {
  const refuse = (problem: string) => new DataError(problem, { cause: error });
  if (hasErrorClass(error, 'USER_RAISED_EXCEPTION')) return refuse(error.message.replace(/^\[\w+\] /, ''));
  if (name === undefined) return error;
  if (hasErrorClass(error, 'PATH_NOT_FOUND', 'FAILED_READ_FILE.FILE_NOT_EXIST')) {
    return refuse(`Spark cannot see ${name}. A Spark on another machine cannot read local files.`);
  }
  const reason = error.message
    .split('\n')[0]
    ?.replace(/^\[[\w.]+\] /, '')
    .replace(/file:\S+\/headrace-\S+/g, name);
  return refuse(`${name} cannot be read. It may be damaged, or not yet whole. Spark said: ${reason}`);
}
