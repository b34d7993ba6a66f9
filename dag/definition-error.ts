/** A mistake in how a pipeline is put together. */
export class DefinitionError extends Error {
  override readonly name = 'DefinitionError';
}
