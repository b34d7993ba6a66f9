import type { Dataset } from 'headrace';

type Case = (o: never, rows: never) => unknown;

/** What each function throws when it is handed real columns, or null. */
export function outcomesOf({ mistakes, sound }: Record<'mistakes' | 'sound', Case[]>, rows: Dataset<unknown>) {
  const attempt = (each: Case) => {
    try {
      rows.withColumns((o) => (each(o as never, rows as never), {}));
      return null;
    } catch (error) {
      return (error as Error).message;
    }
  };
  return { mistakes: mistakes.map(attempt), sound: sound.map(attempt) };
}
