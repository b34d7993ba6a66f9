/** Something that keeps the embedded stack from being installed, started or stopped. */
export class StackError extends Error {
  override readonly name = 'StackError';
}
