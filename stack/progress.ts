/** Where slow work reports to, and how it learns that it should stop. */
export interface Progress {
  /** A step has begun. */
  readonly say: (message: string) => void;
  /** How far the current step has come. Each call replaces the last. */
  readonly update: (message: string) => void;
  readonly signal?: AbortSignal | undefined;
}
