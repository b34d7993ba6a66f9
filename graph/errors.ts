/** A run that cannot be: a bad date, an unknown pipeline, a wrong parameter. */
export class InvalidRunError extends Error {
  override readonly name = 'InvalidRunError';
}
