// Workflows use this too, so it imports nothing.

/** How often a write is staged again because another has changed the rows that it depends on. */
const MAX_RESTAGES = 20;

/** What a publish answers if another write got in first. Stored histories have it under this name. */
export interface Conflict {
  readonly overtaken: string;
}

export async function stageAndPublish<Staged, Published extends object>(
  stage: () => Promise<Staged>,
  publish: (staged: Staged) => Promise<Published | Conflict>,
  giveUp: (conflict: Conflict, times: number) => Error,
): Promise<Staged & Published> {
  for (let times = 1; ; times++) {
    const staged = await stage();
    const outcome = await publish(staged);
    if (!('overtaken' in outcome)) return { ...staged, ...outcome };
    if (times > MAX_RESTAGES) throw giveUp(outcome, times);
  }
}
