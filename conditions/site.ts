// What `instrument` puts into a user's code, and what that tells `guard` when it runs.

/** A way in which JavaScript tests a value. `===` stands for each kind of equality, and `while` for each loop. */
export type Operator = '&&' | '||' | '??' | '!' | '?:' | 'if' | 'while' | 'Boolean' | '===';

/** Where an operand that is tested starts in the source. Lines and columns count from 0. */
export interface Site {
  readonly operator: Operator;
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** In `a && b && c`, both `a` and `a && b` start at one place. They have 0 and 1 logical operators down their left. */
  readonly depth: number;
}

/** The name of the global function that is handed each tested value. */
export const HOOK = 'headraceTested';

export const inserted = (code: string) => `/*headrace<*/${code}/*>headrace*/`;

/** A function's text as it was before it was instrumented. That text may end before the last closing comment. */
export function withoutInsertions(code: string): string {
  return code.replace(/\/\*headrace<\*\/.*?(\/\*>headrace\*\/|$)/gs, '');
}
