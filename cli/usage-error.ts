/** A command that was wrongly asked for. It is raised before anything starts. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}
