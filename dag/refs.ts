import type { Dataset } from '../sparkutils';
import type { rowType } from '../sparkutils/dataset/column-type';
import type { Step } from './step';

/** The rows that a step will give. Passing it to another step is what draws an edge of the graph. */
export class DatasetRef<out R = unknown> {
  declare readonly [rowType]: R;

  /** @internal */
  readonly step: Step;
  /** @internal */
  readonly key: string;
  /** @internal Its columns, with no rows behind them. */
  readonly outline: Dataset<unknown>;

  /** @internal */
  constructor(step: Step, key: string, outline: Dataset<unknown>) {
    this.step = step;
    this.key = key;
    this.outline = outline;
  }
}

declare const resultType: unique symbol;

/** The value that a task will return. */
export class TaskRef<out T = unknown> {
  declare readonly [resultType]: T;

  /** @internal */
  readonly step: Step;
  /** @internal For one way out of a branch, the choice that takes it. */
  readonly choice: string | undefined;

  /** @internal */
  constructor(step: Step, choice?: string) {
    this.step = step;
    this.choice = choice;
  }
}

export type Ref = DatasetRef | TaskRef;
