// Adding the steps that run code and give a value.
import { milliseconds } from '../../graph/time/duration';
import type { Dataset } from '../../sparkutils/dataset/dataset';
import { type WriteFileOptions, writeToFile } from '../../sparkutils/write/write-file';
import type { Table } from '../../sparkutils/tables/table';
import { DefinitionError } from '../../dag/definition-error';
import { keyed } from '../../dag/keyed';
import { DatasetRef, type Ref, TaskRef } from '../../dag/refs';
import type { Draft } from '../../dag/step-list';
import { requireWhole, type SensorOptions, type StepOptions } from '../../dag/step-options';
import type { FanOutOptions } from '../../dag/step-types';
import type { SensorStep, Step, StepBasics, TaskStep, Work } from '../../dag/step';

export type TaskParts = Omit<TaskStep, keyof StepBasics | 'inputs'>;

export function addTask({ list }: Draft, name: string, inputs: unknown, options: StepOptions, parts: TaskParts): Step {
  const demand = `Step "${name}" must take {}, the result of an earlier step`;
  const refs = keyed<Ref>(inputs, [DatasetRef, TaskRef], demand, { orNone: true });
  return list.add({ ...list.basics(name, refs.values(), options), inputs: refs, ...parts });
}

export function addFileWrite(
  draft: Draft,
  name: string,
  rows: DatasetRef,
  path: string,
  options: WriteFileOptions & StepOptions,
): Step {
  if (!(rows instanceof DatasetRef) || typeof path !== 'string' || path === '') {
    throw new DefinitionError(`Step "${name}" must be given the rows of one earlier step, and then a path.`);
  }
  const work = (given: Dataset<unknown>) => writeToFile(given, path, options).then(() => path);
  return addTask(draft, name, rows, options, { kind: 'task', own: 'write-file', work });
}

export function addFanOut(draft: Draft, name: string, items: TaskRef, work: Work, options: FanOutOptions): Step {
  if (!(items instanceof TaskRef)) {
    throw new DefinitionError(`Step "${name}" must be given a task that returns a list.`);
  }
  const concurrency = requireWhole(`The concurrency of step "${name}"`, options.concurrency ?? 16, 1000);
  return addTask(draft, name, items, options, { kind: 'fan-out', work, concurrency });
}

export function addSensor(
  { list }: Draft,
  name: string,
  awaited: SensorStep['awaited'],
  { timeout = '1 day', ...options }: SensorOptions,
): Step {
  // Temporal gives up as soon as the next look would be too late, so a short time-out needs closer looks.
  const { every = `${Math.ceil(Math.min(30_000, milliseconds(timeout) / 10))} ms` } = options;
  const basics = list.basics(name, [], { ...options, timeout, retry: { delay: every, maxDelay: every } });
  return list.add({ ...basics, kind: 'sensor', awaited });
}

export function addTableSensor(draft: Draft, name: string, table: Table, options: SensorOptions): Step {
  if (table.partitionedBy) return addSensor(draft, name, { table, interval: draft.run.interval }, options);
  throw new DefinitionError(
    `Step "${name}" cannot wait for an interval of ${table.name}: it is not partitioned by time.`,
  );
}
