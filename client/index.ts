export type { BackfillReport, RunResult } from '../graph/results';
export { type Handle, RunError } from './handle';
export { connect, type Headrace } from './headrace';
export type { BackfillOptions, ConnectOptions, ListOptions, RunOptions } from './options';
export type { RunStatus, RunSummary } from './past-runs';
