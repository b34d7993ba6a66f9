/** A command that was wrongly asked for. It is raised before anything starts. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}

export function inMemory(command: string): UsageError {
  return new UsageError(
    `With SPARK_MODE=local, tables live inside one process, and "headrace ${command}" cannot share them with another. Unset it.`,
  );
}
