export { backfill } from './backfill';
// The default export runs every workflow type that has no export of its own, so a run's type is its pipeline's name.
export { runPipeline as default } from './run-pipeline';
