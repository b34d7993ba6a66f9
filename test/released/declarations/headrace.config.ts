// It is loaded as the command loads a project, since a task's fingerprint depends on the compiler.
import { daily, hourly, pipeline, table } from 'headrace';
import { everyOperation, sample } from '../../sparkutils/dataset/every-operation';
import { expressions, plans } from './nodes';
import { byNumber as numbered, steps } from './steps';

const forms = Object.entries(steps).flatMap(([kind, ofKind]) =>
  Object.entries(ofKind).map(([form, define]) => pipeline(`${kind}-${form}`, {}, define)),
);
const { interval, lookback } = steps.read;
const { byNumber, byHour } = steps.write;

export default {
  pipelines: [
    ...forms,
    pipeline('zoned-read', { schedule: daily('02:00', { timeZone: 'Asia/Tokyo' }) }, lookback!),
    pipeline('zoned-reads', { schedule: daily('02:00', { timeZone: 'America/New_York' }) }, interval!),
    pipeline('zoned-write', { schedule: daily('02:00', { timeZone: 'Asia/Tokyo' }) }, byNumber!),
    pipeline('hourly-write', { schedule: hourly() }, byHour!),
    pipeline('hourly-part', { schedule: hourly() }, (dag) => dag.task('use', dag.read('read', numbered), () => null)),
  ],
  nodes: { expressions, plans },
  operations: { everyOperation, sample: table('sample', { columns: sample }) },
};
