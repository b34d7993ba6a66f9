// Apart from usage.ts, so that commands which only start or stop the servers need not load Arrow.

/** With an operation's id, the name of a Java property that holds its peak memory and its spill, in bytes. */
export const USAGE_PROPERTY = 'headrace.usage.';
