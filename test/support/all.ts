/** Whether this is `.ci/run --all`, which also runs what needs a heavy outside program, and the longest cases. */
export const isAll = process.env.HEADRACE_TEST_ALL !== undefined;
