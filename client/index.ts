export { connect, type Headrace } from './headrace';
export { type Handle, RunError } from './handle';
export type { RunSummary } from './past-runs';
