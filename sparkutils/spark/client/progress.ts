/** How far a query has come. The total grows as Spark plans further stages. */
export interface QueryProgress {
  readonly tasksDone: number;
  readonly tasks: number;
}
