export { type Config, defineConfig } from './config';
export type { Dag, RunContext } from './dag/dag';
export { type Pipeline, pipeline } from './dag/pipeline';
export type { DatasetRef } from './dag/steps';
export { days } from './graph/interval';
export type { RunResult } from './graph/results';
export { daily, type Schedule } from './graph/schedule';
export * from './sparkutils';
